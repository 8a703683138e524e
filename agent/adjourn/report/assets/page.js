// Shows one round at a time: on the network, in the counts, and as a cursor on the charts.
"use strict";

const byId = (id) => document.getElementById(id);
const { states, labels, changes, closingStart } = JSON.parse(byId("playback").textContent);
const samples = JSON.parse(byId("samples").textContent);
const agents = [...document.querySelectorAll(".agent")];
const tracks = [...document.querySelectorAll(".track")];
const lastRound = Number(byId("slider").max);
const changeRounds = [...new Set([1, lastRound, ...changes.flatMap(([rounds]) => rounds)])].sort(
  (a, b) => a - b,
);

let round = Number(byId("slider").value);
let timer = null;
let untouched = true;

/** The place of the last entry that is at most `value`, or -1. */
function latest(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function show(wanted) {
  round = Math.min(Math.max(Math.round(wanted), 1), lastRound);
  byId("slider").value = byId("round").value = round;

  const current = changes.map(([rounds, after]) => states[after[latest(rounds, round)]]);
  agents.forEach((agent, place) => {
    agent.dataset.state = current[place];
    agent.querySelector("title").textContent = `${agent.dataset.name}: ${labels[current[place]]}`;
  });
  for (const count of document.querySelectorAll(".count")) {
    count.textContent = current.filter((state) => state === count.parentNode.dataset.state).length;
  }
  for (const track of tracks) {
    const first = Number(track.dataset.first);
    track.firstChild.hidden = round < first;
    track.firstChild.style.left = `${(100 * (round - first + 0.5)) / (lastRound - first + 1)}%`;
  }
  for (const output of document.querySelectorAll("output")) {
    const place = latest(samples.rounds, round);
    const sampled = samples.rounds[place];
    output.textContent = place < 0 ? "" : `round ${sampled}: ${samples[output.id][place]}`;
  }
}

function pause() {
  clearTimeout(timer);
  timer = null;
  untouched = false;
  byId("play").textContent = "Play";
}

function seek(wanted) {
  pause();
  show(wanted);
}

/** Hurries through the long middle of a run, and slows down for its end. */
function advance() {
  if (round === lastRound) return pause();
  const closing = round >= closingStart;
  const span = closing ? lastRound - closingStart : closingStart;
  const stride = Math.ceil(span / 250);
  const milliseconds = Math.min(Math.max((8000 * stride) / span, 40), 400);
  timer = setTimeout(() => {
    show(closing ? round + stride : Math.min(round + stride, closingStart));
    advance();
  }, milliseconds);
}

byId("play").addEventListener("click", () => {
  if (timer !== null) return pause();
  if (untouched || round === lastRound) seek(1);
  byId("play").textContent = "Pause";
  advance();
});
byId("previous").addEventListener("click", () => {
  seek(changeRounds[latest(changeRounds, round - 1)] ?? 1);
});
byId("next").addEventListener("click", () => {
  seek(changeRounds[latest(changeRounds, round) + 1] ?? lastRound);
});
byId("slider").addEventListener("input", (event) => seek(Number(event.target.value)));
byId("round").addEventListener("focus", pause);
byId("round").addEventListener("change", (event) => seek(Number(event.target.value || round)));
for (const track of tracks) {
  const follow = (event) => {
    if (event.buttons !== 1) return;
    const first = Number(track.dataset.first);
    const box = track.getBoundingClientRect();
    seek(first - 0.5 + ((event.clientX - box.left) / box.width) * (lastRound - first + 1));
  };
  track.addEventListener("pointerdown", follow);
  track.addEventListener("pointermove", follow);
}
show(round);
