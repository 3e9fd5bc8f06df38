// The side panel: a card for each finding, and the key to the picture.

const unbroken = (text) => text.replace(/(\[\d+,) /g, "$1\u00a0");

function findingCard(finding, onShow, onSave) {
  const card = byId("finding").content.firstElementChild.cloneNode(true);
  const part = (selector) => card.querySelector(selector);
  card.className = finding.type;
  part("h2").textContent = finding.title;
  part("ul").append(...finding.sentences.map((sentence) => element("li", {}, unbroken(sentence))));
  const show = finding.type === "stall" ? "Show the stall" : "Show the fatal move";
  Object.assign(part(".show"), { textContent: show, onclick: onShow });
  Object.assign(part(".save"), { hidden: !finding.plan, onclick: onSave });
  part("details").hidden = !finding.waits?.length;
  for (const [train, since, waitsFor] of finding.waits ?? []) {
    const cells = [train, waitsFor ?? "nobody", since].map((value) => element("td", {}, String(value)));
    part("tbody").append(element("tr", {}, ...cells));
  }
  return card;
}

const KEY = {
  always: [["plain", "Train, nose first"], ["due", "Due to enter"], ["broken", "Malfunction"], ["target", "Target"]],
  deadlock: [["core", "In the core"], ["lost", "Lost behind it"], ["fatal", "The fatal move"]],
  stall: [["knot", "Head of the stall"], ["queued", "Waiting behind"]],
};

function drawKey(findingType, palette) {
  byId("key").replaceChildren(...[...(KEY[findingType] ?? []), ...KEY.always].map(([sample, words]) => {
    const canvas = element("canvas", { width: 80, height: 80 }), context = canvas.getContext("2d");
    const role = sample in ROLES ? sample : "plain", broken = sample === "broken";
    const train = { x: 20, y: broken ? 24 : 20, angle: 0, opacity: 1, id: "", role, broken };
    context.scale(2, 2);
    if (sample === "target") {
      context.transform(28, 0, 0, 28, 6, 6);
      drawPieces(context, [[0, 0, 1, 1]], 28, palette);
      drawStation(context, 0, 0, 1, 28, palette);
    } else if (sample === "fatal") {
      drawFatalMove(context, train, 28, palette);
    } else {
      if (ROLES[role].halo) drawHalo(context, train, 28, palette);
      drawTrain(context, train, 28, palette);
    }
    return element("li", {}, canvas, words);
  }));
}

function markCurrent(elements, current) {
  [...elements].forEach((item, index) => item.setAttribute("aria-current", index === current));
}
