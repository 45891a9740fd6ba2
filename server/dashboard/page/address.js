// The chosen queue and the open framework are in the address, so that they can be linked to and
// Back undoes a choice.

import {element} from './dom.js';

const LONGEST_NAME = 253;

const present = () => new URLSearchParams(location.hash.slice(1));

export const fromAddress = (key) => present().get(key)?.slice(0, LONGEST_NAME) ?? '';

// The part after "#", with one key changed. An empty value removes the key.
export function fragmentWith(key, value) {
  const fields = present();
  if (value)
    fields.set(key, value);
  else
    fields.delete(key);
  return String(fields);
}

const link = (fragment, title, text) => element('a.clip', {href: `#${fragment}`, title}, text);

export const frameworkLink = (name) => link(fragmentWith('framework', name), name, name);

export const queueLink = (path, text = path) =>
    link(new URLSearchParams({queue: path}), path, text);
