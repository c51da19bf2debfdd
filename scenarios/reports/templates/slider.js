"use strict";
// Users' text only ever enters the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PER_PAGE = 12;
const MOST_LINES = 12;
const DASHES = ["7 3", "2 2", "7 2 2 2"];
const SVG_TAGS = new Set(["svg", "polyline", "circle", "text"]);
const buying = data.sign < 0;
const VALUES = buying ? "Costs" : "Values";
const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 10 }).format;
const short = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" }).format;

function make(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function table(header, rows) {
  const row = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  return make("table", {}, row("th", header), ...rows.map((cells) => row("td", cells)));
}

function stroke(economy) {
  const colours = data.colours.length - 1;
  const colour = data.colours[economy ? 1 + ((economy - 1) % (colours - 1)) : 0];
  return { stroke: colour, "stroke-dasharray": economy ? DASHES[(economy - 1) % DASHES.length] : "", "stroke-width": 1.8, fill: "none" };
}

function linesOf(frame, bidder) {
  const alike = new Map();
  const lines = frame[1]
    .map(([line, label]) => ({ ...data.lines[line], label: data.labels[label] }))
    .filter((line) => line.offsets[bidder] !== null && line.label.lacks !== bidder)
    .map((line) => ({ ...line, offset: line.offsets[bidder] * data.offset_unit, piece: data.pieces[line.pieces[bidder]] }));
  for (const line of lines) {
    const key = [line.prices, line.offset, line.pieces[bidder]].join("/"), first = alike.get(key);
    alike.set(key, first ? { ...first, label: { ...first.label, text: `${first.label.text}; ${line.label.text}` } } : line);
  }
  return [...alike.values()];
}

// A buyer faces the lowest of its lines, and a supplier the highest.
const faced = (amounts) => (buying ? Math.max : Math.min)(...amounts);

// The lines stand where the messages put them. The values are moved by the best payoff, so that they touch the envelope.
function chart(unmoved, lines) {
  const raw = (line, size) => line.slope * size + line.offset;
  const envelope = (size) => faced(lines.map((line) => raw(line, size)));
  const payoff = -faced(unmoved.map(([size, value]) => envelope(size) - value));
  const corners = unmoved.map(([size, value]) => [size, value - payoff]);
  const right = Math.max(corners.at(-1)[0], ...lines.map((line) => line.piece[1] * data.lot)) || 1;
  const values = [0, ...corners.map((corner) => corner[1]), ...lines.map((line) => line.offset)];
  const spare = 0.25 * (Math.max(...values) - Math.min(...values)) || 1;
  const top = Math.max(...values) + spare, bottom = Math.min(...values) - (buying ? spare : 0);
  const x = (size) => 40 + (250 * size) / right;
  const y = (value) => 160 - (155 * (value - bottom)) / (top - bottom);
  const path = (points, look) => make("polyline", { points: points.map(([k, v]) => [x(k), y(v)]).join(" "), fill: "none", ...look });
  const across = Array.from({ length: 121 }, (_, k) => (right * k) / 120);
  const sizes = right <= 8 && data.lot === 1 ? Array.from({ length: right + 1 }, (_, k) => k) : [0, right];
  return make("svg", { viewBox: "0 0 305 180", role: "img", "aria-label": `${buying ? "Cost" : "Value"} and prices by number of units` },
    path([[0, top], [0, bottom], [right, bottom]], { stroke: "#888" }),
    ...sizes.map((size) => make("text", { x: x(size), y: 174, "text-anchor": "middle" }, short(size))),
    ...[...new Set([0, Math.min(...values), Math.max(...values), faced(lines.map((line) => line.offset))])].filter((value, k, all) => all.slice(0, k).every((other) => Math.abs(y(other) - y(value)) > 9)).map((value) => make("text", { x: 34, y: y(value) + 3, "text-anchor": "end" }, short(value))),
    path(across.map((size) => [size, envelope(size)]), { stroke: "#ccc", "stroke-width": 8, class: "envelope" }),
    ...lines.map((line) => path([0, right].map((size) => [size, raw(line, size)]), stroke(line.label.first))),
    path(corners, { stroke: "#000", "stroke-dasharray": "4 3" }),
    ...lines.flatMap((line) => line.piece.slice(0, 2).map((lots) => lots * data.lot).map((size) => make("circle", { cx: x(size), cy: y(raw(line, size)), r: 3.5 }))));
}

function linePanel(frame, bidder) {
  const lines = linesOf(frame, bidder), { corners, values } = data.bidders[bidder];
  const known = make("p", { class: "note" }, `${VALUES}: ${values}`);
  if (!lines.length) return [known, make("p", { class: "note" }, "Not in the auction.")];
  const shown = lines.slice(0, MOST_LINES), wanted = buying ? "Offers" : "Demand";
  return [
    known,
    corners ? chart(corners, lines) : "",
    corners
      ? table(["Unit price", "Offset", wanted, "Economies"], shown.map((line) => [line.prices[0], number(line.offset + 0), line.piece[2], line.label.text]))
      : table([wanted, "Offset", "Economies"], shown.map((line) => [line.piece[2], number(line.offset + 0), line.label.text])),
    make("p", { class: "note" }, lines.length > MOST_LINES ? `and ${lines.length - MOST_LINES} more lines` : ""),
  ];
}

function packagePanel(frame, bidder) {
  const [raised, demand] = frame[2][bidder];
  return [
    make("p", { class: "note" }, `${VALUES}: ${data.bidders[bidder].values}`),
    table([buying ? "Offered" : "Demanded", "Price"], demand.map(([bundle, price]) => [data.packages[bundle], price])),
    make("p", { class: "note" }, !demand.length ? "Not in the auction." : raised ? `Unsatisfied: these prices ${buying ? "fall" : "rise"}.` : ""),
  ];
}

const range = (least, most) => number(least) + (most > least ? ` to ${number(most)}` : "");

// Solid up to the least that is wanted, and pale up to the most. The mark is the supply.
function bar(least, most, supply, widest) {
  const width = (units) => `${(100 * units) / widest}%`;
  return make("div", { class: "bar" }, make("i", { class: "most", style: `width:${width(most)}` }),
    make("i", { style: `width:${width(least)}` }), make("b", { style: `left:${width(supply)}` }));
}

function economiesOf(frame) {
  return frame[1].flatMap(([index, named]) => data.labels[named].economies.map(([economy, name, place]) => {
    const line = data.lines[index], [supply, totals] = line.totals;
    const title = economy ? `Without ${name}` : "All bidders";
    return { economy, title, place, line, first: data.labels[named].first, supply: supply * data.lot, total: totals[economy]?.map((lots) => lots * data.lot) };
  })).filter(({ total }) => total).sort((a, b) => a.economy - b.economy).slice(0, MOST_LINES);
}

function verdict({ line, supply, total }) {
  const moving = data.goods.filter((_, k) => line.move?.[k]), several = data.kind === "goods";
  const compared = `${range(...total)} ${buying ? "offered" : "wanted"}, ${number(supply)} ${buying ? "sought" : "for sale"}`;
  if (!line.move) return several ? "It has cleared." : `${compared}: cleared.`;
  const way = Math.max(...line.move) > 0 ? "rise" : "fall";
  return several ? `Together, ${moving.join(", ")}: ${compared}. So those prices ${way}.` : `${compared}: the price ${way}s.`;
}

function oneSupply(economies) {
  const widest = Math.max(...economies.map(({ total, supply }) => Math.max(total[1], supply))) * 1.03;
  return economies.map((own) => make("div", { class: "row" },
    make("span", {}, make("svg", { width: 24, height: 10 }, make("polyline", { points: "0,5 20,5", ...stroke(own.first) })), `${own.title}, at ${own.line.prices[0]}`),
    bar(...own.total, own.supply, widest), make("span", {}, verdict(own))));
}

function byGood(own) {
  const sizes = data.goods.map(() => [0, 0]);
  own.line.pieces.forEach((piece, bidder) => {
    for (const [lots, goods, optional] of piece === null || bidder === own.place ? [] : data.pieces[piece][3]) {
      for (const size of goods.map((good) => sizes[good]).filter(Boolean)) {
        size[0] += goods.length === 1 && !optional ? lots * data.lot : 0;
        size[1] += lots * data.lot;
      }
    }
  });
  const widest = Math.max(...data.supply, ...sizes.map((size) => size[1])) * 1.03;
  const arrow = (step) => (step ? (step > 0 ? " \u25b2" : " \u25bc") : "");
  return [make("p", {}, verdict(own)), ...data.goods.map((good, k) => make("div", { class: "row" },
    make("span", {}, `${good} at ${own.line.prices[k]}${arrow(own.line.move?.[k])}`), bar(...sizes[k], data.supply[k], widest),
    make("span", {}, `${range(...sizes[k])} for ${number(data.supply[k])}`)))];
}

function balance(frame) {
  if (data.packages) return [make("p", {}, frame[1])];
  const economies = economiesOf(frame), menu = byId("economy");
  if (data.kind === "shared") return oneSupply(economies);
  const chosen = economies.find(({ economy }) => String(economy) === menu.value) ?? economies[0];
  menu.replaceChildren(...economies.map(({ economy, title }) => make("option", { value: economy }, title)));
  menu.value = chosen.economy;
  menu.hidden = economies.length < 2;
  return byGood(chosen);
}

function draw() {
  const place = Number(byId("slider").value), frame = data.frames[place], first = PER_PAGE * byId("page").selectedIndex;
  byId("round").textContent = `Round ${frame[0]} of ${data.rounds}`;
  byId("back").disabled = place === 0;
  byId("forward").disabled = place === data.frames.length - 1;
  byId("balance").replaceChildren(data.told ? make("p", { id: "told" }, data.told[place]) : "", ...balance(frame));
  byId("panels").replaceChildren(...data.bidders.slice(first, first + PER_PAGE).map(({ name, strategy }, k) =>
    make("div", {}, make("h3", {}, strategy === "truthful" ? name : `${name} (${strategy})`),
      ...(data.packages ? packagePanel : linePanel)(frame, first + k))));
}

function step(by) {
  byId("slider").value = Number(byId("slider").value) + by;
  draw();
}

for (let first = 0; first < data.bidders.length; first += PER_PAGE) {
  const shown = data.bidders.slice(first, first + PER_PAGE);
  byId("page").append(make("option", {}, `${shown[0].name.slice(0, 20)} to ${shown.at(-1).name.slice(0, 20)}`));
}
byId("page").hidden = data.bidders.length <= PER_PAGE;
byId("slider").max = data.frames.length - 1;
byId("slider").value = 0;
const BARS = `A bar is solid up to the least that bidders ${buying ? "offer" : "want"}, and pale up to the most. The black mark is the ${buying ? "quantity sought" : "supply"}. `;
byId("about").textContent = {
  shared: BARS + `Each chart has units across. A coloured line is what one economy charges: its unit price times the units, plus its offset. Grey is the ${buying ? "highest" : "lowest"} line, ` +
    `which the bidder faces. Dashed is its ${buying ? "cost plus" : "value less"} its best payoff, which touches the grey at the units that it ${buying ? "offers" : "demands"} (dots).`,
  goods: BARS + "A unit that a bidder would take of either of two goods is pale under both." +
    (data.more_goods || data.more_bidders ? ` The bars leave out ${data.more_goods} goods and ${data.more_bidders} bidders.` : ""),
  search: "Each bidder names one best bundle at the prices that the main economy tried in this round.",
  packages: "Each bidder has its own price for each package.",
}[data.kind] + (data.frames.length < data.rounds ? ` ${data.frames.length} of the rounds are shown.` : "");
for (const id of ["slider", "page", "economy"]) byId(id).addEventListener("input", draw);
byId("back").addEventListener("click", () => step(-1));
byId("forward").addEventListener("click", () => step(1));
document.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (by && !event.altKey && !["INPUT", "SELECT"].includes(event.target.tagName)) step(by);
});
draw();
