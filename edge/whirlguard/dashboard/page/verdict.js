// How a rig looks, from its headline. The list and the rig's own view both ask here.

import { clockTime, duration, known, spaced, text } from "./words.js";

const STALE_S = 2.5;

// Worst first.
export const LOOKS = [
  { key: "tripped", tone: "tripped", sign: "✕", word: "Tripped" },
  { key: "stale", tone: "silent", sign: "?", word: "Stale" },
  { key: "warning", tone: "warning", sign: "▲", word: "Warning" },
  { key: "offline", tone: "silent", sign: "○", word: "Offline" },
  { key: "unsure", tone: "unsure", sign: "◇", word: "Running" },
  { key: "starting", tone: "unsure", sign: "…", word: "Starting" },
  { key: "running", tone: "running", sign: "✓", word: "Running" },
].map((look, rank) => ({ ...look, rank }));

/** Note when a headline came, so that its age goes on growing if nothing follows it. */
export const stamped = (headline) => ({ ...headline, cameMs: performance.now() });

export function verdict(rig) {
  const ageS = known(rig.age_s) ? rig.age_s + (performance.now() - rig.cameMs) / 1000 : Infinity;
  const stale = ageS > STALE_S || rig.status === "offline";
  const key = keyOf(rig, stale);
  const reasons = [reasonOf(rig, key), stale && silence(rig, ageS)];
  const look = LOOKS.find((each) => each.key === key);
  return { ...look, stale, reason: reasons.filter(Boolean).join(" ") };
}

function keyOf(rig, stale) {
  if (rig.state === "tripped") return "tripped";
  if (stale) return rig.status === "offline" ? "offline" : "stale";
  if (rig.state === "running") return known(rig.margin) ? "running" : "unsure";
  return rig.state === "starting" ? "starting" : "warning";
}

function reasonOf(rig, key) {
  const sentence = (words) => words && words.replace(/\.?$/, ".");
  if (key === "tripped") {
    const cause = `First cause: ${spaced(rig.cause) || "not reported"}.`;
    return `${cause} ${sentence(text(rig.message))}`.trim();
  }
  if (key === "warning")
    return sentence(spaced(rig.warnings).replace(/^./, (c) => c.toUpperCase()));
  if (key === "unsure") return "The margin is unknown: only the other limits guard.";
  return key === "starting" ? "Waiting for healthy signals." : "";
}

function silence(rig, ageS) {
  const since = known(rig.time_unix_s) ? ` since ${clockTime(rig.time_unix_s)}` : "";
  if (rig.status === "offline")
    return `${rig.replay ? "Replay ended" : "Offline"}: no data${since}.`;
  return known(ageS) ? `No data for ${duration(ageS)}.` : `No data${since}.`;
}
