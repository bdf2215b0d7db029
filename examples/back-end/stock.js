// Two transactions that a CICS program can attach in the gateway.

/** `stock` maps each item to the number on the shelf. */
export function stockBackends(stock) {
  const onShelf = (item) => {
    if (!stock.has(item)) throw new Error(`there is no item ${item}`);
    return stock.get(item);
  };
  const putBack = (items) => items.forEach((item) => stock.set(item, onShelf(item) + 1));
  return {
    // One message and its reply. The gateway gives the commands.
    STOCK: {
      answer: ({ records, page }) => ({
        records: records.map((record) => String(onShelf(page.decode(record)))),
      }),
    },

    // It gives the commands itself, so that it can refuse to commit, and put the items back after a rollback.
    async TAKE({ conversation, page }) {
      let taken = [];
      try {
        while (conversation.state !== 'free') {
          const { state, records } = await conversation.receive();
          for (const item of records.map((record) => page.decode(record))) {
            stock.set(item, onShelf(item) - 1);
            taken.push(item);
          }
          if (state === 'send') throw new Error('TAKE has no reply');
          if (state === 'receive' || state === 'free') continue;
          const agrees = state !== 'rollback' && taken.every((item) => onShelf(item) >= 0);
          const { eib } = await (agrees ? conversation.syncpoint() : conversation.syncpointRollback());
          if (!agrees || eib.includes('EIBRLDBK')) putBack(taken);
          taken = [];
        }
      } finally {
        putBack(taken);
      }
    },
  };
}
