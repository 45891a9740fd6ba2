// Requests to the service, and the token that they carry.

const TOKEN_KEY = 'fairfill-token';
const PATIENCE_MS = 15000;

export class NotSignedIn extends Error {}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (text) => sessionStorage.setItem(TOKEN_KEY, text),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

export async function get(route, query) {
  // A header is bytes: anything beyond Latin-1 would make fetch throw.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token.get() ?? ''));
  const reply = await fetch(`ui/${route}?${new URLSearchParams(query)}`, {
    headers: bytes ? {Authorization: `Bearer ${bytes}`} : {},
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (reply.status === 401) throw new NotSignedIn((await reply.text()).trim());
  if (!reply.ok) throw new Error(`HTTP status ${reply.status}`);
  return reply.json();
}
