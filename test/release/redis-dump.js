// Redis's contents as the commands that make them, which any version of Redis can read.
import { Redis } from 'ioredis';

const WRITERS = {
  string: async (redis, key) => [['SET', key, await redis.get(key)]],
  hash: async (redis, key) => Object.entries(await redis.hgetall(key)).map((pair) => ['HSET', key, ...pair]),
  list: async (redis, key) => [['RPUSH', key, ...(await redis.lrange(key, 0, -1))]],
  set: async (redis, key) => [['SADD', key, ...(await redis.smembers(key))]],
  zset: async (redis, key) => [
    ['ZADD', key, ...(await redis.zrange(key, 0, -1, 'WITHSCORES')).flat().reverse()],
  ],
  stream: async (redis, key) =>
    (await redis.xrange(key, '-', '+')).map(([id, fields]) => ['XADD', key, id, ...fields]),
};

export async function dumpRedis(url) {
  const redis = new Redis(url);
  try {
    const commands = [];
    for (const key of (await redis.keys('*')).sort()) {
      const [type, life] = [await redis.type(key), await redis.pttl(key)];
      if (type !== 'none') commands.push(...(await WRITERS[type](redis, key)));
      if (life > 0) commands.push(['PEXPIRE', key, life]);
    }
    if (JSON.stringify(commands).includes('\uFFFD')) throw new Error('Redis holds bytes that are not text');
    return commands.map((command) => command.map(String));
  } finally {
    redis.disconnect();
  }
}

export function appendOnlyFile(commands) {
  const bulk = (word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`;
  return commands.map((command) => `*${command.length}\r\n${command.map(bulk).join('')}`).join('');
}
