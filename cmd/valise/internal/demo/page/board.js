// Draws the demo's panels.

import { fill, find, make } from "/auth/assets/dom.js";

/**
 * What the demo API says of a request.
 * @typedef {object} Receipt
 * @property {string[]} cookies
 * @property {string} token_id
 * @property {number} token_size
 * @property {number} expires_in
 * @property {{email: string, iat: number, exp: number}} claims
 */

const LONGEST_TIMELINE = 200;

/** The newest token that the API has described. */
export const token = { id: "", life: 1, expires: 0 };

/** @param {string} id */
export const short = (id) => `#${id.slice(-6)}`;

/** When Valise would refresh the token, were a request to come. */
export const dueAt = () => token.expires - Math.min(token.life / 3, 300_000);

/**
 * @param {string} label
 * @param {string} text
 * @param {"" | "good" | "warn" | "bad"} [tone]
 */
export function note(label, text, tone = "") {
  const timeline = find("#timeline");
  const time = new Date().toLocaleTimeString("en-GB");
  timeline.prepend(make("li", {}, make("time", {}, time), make("span", { class: `badge ${tone}` }, label), make("p", {}, text)));
  timeline.children[LONGEST_TIMELINE]?.remove();
  find("#history").hidden = false;
}

/** @param {Receipt} receipt */
export function showReceipt({ cookies, token_id, token_size, expires_in, claims }) {
  if (token.id && token.id !== token_id) note("Refresh", `Valise swapped token ${short(token.id)} for ${short(token_id)}.`, "warn");
  Object.assign(token, { id: token_id, life: (claims.exp - claims.iat) * 1000, expires: Date.now() + expires_in * 1000 });
  showCountdown();
  showFacts("#received", {
    Authorization: `Bearer (${token_size} bytes)`,
    Cookie: cookies.join(", ") || "none",
    "token.email": claims.email,
    "token.jti": short(token_id),
  });
  showFacts("#visible", {
    "document.cookie": JSON.stringify(document.cookie),
    localStorage: JSON.stringify(Object.keys(localStorage)),
    sessionStorage: JSON.stringify(Object.keys(sessionStorage)),
    "user.email": claims.email,
  });
}

/**
 * @param {string} selector
 * @param {Record<string, string>} facts
 */
function showFacts(selector, facts) {
  fill(find(selector), ...Object.entries(facts).map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))));
}

export function showCountdown() {
  if (!token.id) return;
  const left = Math.max(token.expires - Date.now(), 0);
  const due = Date.now() >= dueAt();
  find("#ring", SVGElement).style.strokeDashoffset = String(1 - left / token.life);
  find(".countdown").classList.toggle("due", due);
  find("#left").textContent = left ? `${Math.ceil(left / 1000)} s` : "Expired";
  const fresh = token.life < 60_000 ? "Short on purpose, so that you can watch it run out." : "Valise renews it before it runs out.";
  find("#standing").textContent = due ? "The next request will renew it." : fresh;
}
