// Pages are built from nodes and never from markup, so whatever a host or a caller wrote stays text.

export const byId = (id) => document.getElementById(id);

const present = (value) => value !== undefined && value !== null && value !== false;
const HANDLERS = ['onclick', 'onchange'];

/** `h('td.number', { title }, children...)`. The attributes may be left out, and so is a child that is absent. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  if (classes.length > 0) element.className = classes.join(' ');
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (present(value)) element.setAttribute(name, value === true ? '' : value);
  }
  element.append(...rest.flat(Infinity).filter(present));
  return element;
}

const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ''}`;

function updateNode(old, fresh) {
  if (!(old instanceof Element)) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  // Whether a <details> is open is the reader's choice.
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === 'open' || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  show(old, ...fresh.childNodes);
}

/** Changes only what differs, which keeps the focus and the selection. `data-key` ties a node to its subject. */
export function show(parent, ...children) {
  const unused = Map.groupBy(parent.childNodes, identity);
  const wanted = children
    .flat(Infinity)
    .filter(present)
    .map((fresh) => {
      const old = unused.get(identity(fresh))?.shift();
      if (old) updateNode(old, fresh);
      return old ?? fresh;
    });
  for (const node of [...unused.values()].flat()) node.remove();
  wanted.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}
