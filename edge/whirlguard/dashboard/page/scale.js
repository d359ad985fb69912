// The speed scale: where the shaft is, and where it must not go.

import { byId, fill, joined, known, make, rpm, setText, whole } from "./words.js";

const STEPS = [1, 2, 2.5, 5, 10];

export function showScale(rig, window) {
  const { speed_rpm: speed, critical_rpm: critical, critical_hint_rpm: hint } = rig;
  const { critical_low_rpm: low, critical_high_rpm: high, limit_speed_rpm: limit } = rig;
  const safe = window.safe_rpm;
  const { top, ticks } = axis(speed, [critical, hint, low].find(known), limit);
  const place = (id, from, to = from) => {
    const share = (value) => Math.min(Math.max(value / top, 0), 1);
    byId(id).hidden = !known(from) || !known(to) || from > top;
    byId(id).style.left = `${100 * share(from)}%`;
    byId(id).style.width = `${100 * (share(to) - share(from))}%`;
  };
  place("scale-run", 0, speed ?? NaN);
  place("scale-speed", speed);
  place("scale-keep-out", safe, top);
  place("scale-interval", low, known(high) ? high : top);
  place("scale-critical", critical);
  place("scale-hint", hint);
  place("scale-limit", limit);
  setText(byId("scale-speed").firstChild, whole(speed) ?? "");
  fill(byId("scale-ticks"), ticks, (tick) => {
    const label = make("span", "", whole(tick));
    label.style.left = `${(100 * tick) / top}%`;
    return label;
  });

  const key = [
    known(safe) && ["keep-out", `Trips above about ${whole(safe)}`],
    known(critical) && ["critical", `Critical speed ${whole(critical)}`],
    known(low) && ["interval", "Its 95% interval"],
    known(hint) && ["hint", `Hint ${whole(hint)}`],
    known(limit) && ["limit", `Speed limit ${whole(limit)}${limit > top ? ", off the scale" : ""}`],
  ].filter(Boolean);
  fill(byId("scale-key"), key, ([kind, words]) => make("li", "", make("i", `key-${kind}`), words));
  byId("scale").ariaLabel = joined(rpm(speed), ...key.map(([, words]) => words));
}

function axis(speed, critical, limit) {
  const limitIsNear = known(limit) && !(limit > 2 * critical);
  const reach = Math.max(
    100,
    ...[1.05 * speed, 1.1 * critical, limitIsNear && limit].filter(known),
  );
  const rough = reach / (innerWidth < 700 ? 4 : 10);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * (STEPS.find((each) => each * decade >= rough) ?? 10);
  const count = Math.min(Math.ceil(reach / step), 12);
  return {
    top: count * step,
    ticks: Array.from({ length: count + 1 }, (_, index) => index * step),
  };
}
