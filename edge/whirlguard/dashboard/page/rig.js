// One rig: the readings at once, and the plots as time allows.

import { showEvents, showSensors, showSweep } from "./panels.js";
import { redraw } from "./plots.js";
import { showScale } from "./scale.js";
import { stamped, verdict } from "./verdict.js";
import { byId, joined, known, mm, percent, rpm, setData, setText, text, whole } from "./words.js";

const TREND_POINTS = 1200;
const BASES = {
  fit: "from the fit",
  hint: "from the hint, not measured",
  backstop: "from the orbit's growth",
};

let data = null;

export function take(news) {
  const earlier = news.whole ? { trend: [], response: {} } : data;
  data = {
    ...news,
    rig: stamped(news.headline),
    picture: news.picture ?? {},
    trend: [...earlier.trend, ...news.trend].slice(-TREND_POINTS),
    response: { ...earlier.response, ...news.response },
  };
  showMargin(data.rig);
  showTiles(data.rig, data.window);
  showScale(data.rig, data.window);
  showSweep(data.sweep, data.window);
  showSensors(data.window, data.health ?? {});
  showEvents(data.events, data.rig);
  redraw(data);
}

export function refresh() {
  const look = verdict(data.rig);
  byId("rig").classList.toggle("stale", look.stale);
  setData(byId("banner"), "tone", look.tone);
  setText(byId("state"), `${look.sign} ${look.word.toUpperCase()}`);
  setText(byId("reason"), look.reason);
  return { title: data.rig.name, summary: `${look.sign} ${look.word}`, replay: data.rig.replay };
}

function showMargin({ margin, margin_basis: basis, limit_margin: limit, warnings }) {
  let level = text(warnings).includes("margin") ? "low" : "clear";
  if (margin < (limit || 0)) level = "under";
  setData(byId("margin"), "level", known(margin) ? level : "unknown");
  setText(byId("margin"), percent(margin) ?? "unknown");
  const rule = known(limit) && (limit ? `Trips under ${percent(limit)}` : "Margin trip is off");
  setText(byId("margin-note"), joined(rule, known(margin) && text(BASES[text(basis)])));
}

function showTiles(rig, window) {
  const labelled = (label, value) => value && `${label} ${value}`;
  const { critical_low_rpm: low, critical_high_rpm: high } = rig;
  const interval =
    known(low) && (known(high) ? `${whole(low)} to ${whole(high)}` : `over ${whole(low)}`);
  showTile("speed", rpm(rig.speed_rpm) ?? "unknown", [
    labelled("Limit", rpm(rig.limit_speed_rpm)),
    labelled("highest allowed now", rpm(window.safe_rpm)),
  ]);
  showTile("radius", mm(rig.radius_mm) ?? "unknown", [
    "Zero to peak",
    labelled("limit", mm(rig.limit_radius_mm)),
    text(window.whirl) && `${window.whirl} whirl`,
  ]);
  showTile("critical", rpm(rig.critical_rpm) ?? "not known yet", [
    labelled("95%:", interval),
    labelled("damping", percent(window.damping_ratio)),
    !interval && labelled("Hint", rpm(rig.critical_hint_rpm)),
  ]);
}

function showTile(id, reading, notes) {
  setText(byId(id), reading);
  byId(id).classList.toggle("unknown", !/\d/.test(reading));
  setText(byId(`${id}-note`), joined(...notes));
}
