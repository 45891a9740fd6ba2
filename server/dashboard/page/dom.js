// Building and updating the page. Strings only ever become text nodes or attribute values.

export const byId = (id) => document.getElementById(id);

export const themeValue = (name) =>
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function setAttribute(node, name, value) {
  // The content security policy forbids the attribute, but not the property.
  if (name === 'style')
    node.style.cssText = value;
  else
    node.setAttribute(name, value);
}

// element('p.muted', {title: 'x'}, 'text', child). Attributes are optional, arrays are flattened,
// and children that are false or null are left out.
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const node = document.createElement(tag);
  if (classes.length > 0) node.className = classes.join(' ');
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) setAttribute(node, name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

function patchChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach(
      (child, i) => (old.childNodes[i] ? patch(old.childNodes[i], child) : old.append(child)));
}

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
    old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const {name, value} of fresh.attributes) setAttribute(old, name, value);
  patchChildren(old, fresh);
}

// Changes only what differs, so that focus, selection and scrolling survive a refresh.
export function show(id, ...children) {
  patchChildren(byId(id), element('div', ...children));
}

export const legendKey = (look, text) => element('span.key', element(`i.${look}`), text);

// A card's headline, and the line below it.
export const answer = (text, isWarning, ...detail) => element(
    'div', element(isWarning ? 'p.answer.warning' : 'p.answer', text), element('p.muted', detail));
