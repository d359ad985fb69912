// Keeps the stream open, and shows the list or one rig, as the server says.

import * as list from "./list.js";
import * as rig from "./rig.js";
import { byId, setText } from "./words.js";

const RETRY_MS = 1000;
const SILENCE_MS = 4000;
const VIEWS = { list, rig };
const wanted = new URLSearchParams(location.search).get("rig");

let frame = null;
let serverLost = false;

function connect() {
  const address = new URL("live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  if (wanted !== null) address.searchParams.set("rig", wanted);
  const socket = new WebSocket(address);
  let watchdog = setTimeout(giveUp, SILENCE_MS);

  function giveUp() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    serverLost = true;
    setTimeout(connect, RETRY_MS);
  }

  socket.onclose = giveUp;
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
    serverLost = false;
    socket.send("next");
    const news = JSON.parse(message.data);
    if (!news.view) return;
    frame = news;
    VIEWS[news.view]?.take(news);
    refresh();
  };
}

function notice() {
  if (serverLost) return "No connection to the dashboard's server. Nothing here is live.";
  if (!frame) return "";
  if (!frame.broker) return "The dashboard cannot reach the MQTT broker. Nothing here is live.";
  if (frame.view === "absent") return "The broker has no rig of this name. Waiting for it.";
  if (frame.count === 0) return "Connected to the broker. Waiting for a rig to publish.";
  return frame.full ? `Only the first ${frame.count} rigs are shown. The broker has more.` : "";
}

function refresh() {
  const words = notice();
  setText(byId("notice"), words);
  byId("notice").hidden = !words;
  if (!frame) return;
  byId("list").hidden = frame.view !== "list" || frame.count === 0;
  byId("rig").hidden = frame.view !== "rig";
  byId("back").hidden = wanted === null;
  const { title, summary, replay } = VIEWS[frame.view]?.refresh() ?? { title: wanted };
  byId("replay").hidden = !replay;
  setText(byId("title"), title);
  setText(document.querySelector("title"), [summary, title].filter(Boolean).join(" · "));
}

connect();
setInterval(refresh, 200);
document.addEventListener("visibilitychange", refresh);
