// The table of each train's slack. A row leads to where one step more would make a train late.

function showSlack(slack, onShow) {
  byId("slack").hidden = !slack;
  if (!slack) return;
  byId("slack-notes").replaceChildren(...slack.notes.map((note) => element("p", { className: "hint" }, note)));
  byId("slack-key").hidden = !slack.rows.length;
  const widest = Math.max(1, ...slack.rows.map(({ steps }) => steps[1]));
  byId("slack-rows").replaceChildren(...slack.rows.map((row, index) => {
    const item = byId("slack-row").content.firstElementChild.cloneNode(true);
    const part = (selector) => item.querySelector(selector);
    part("b").textContent = `Train ${row.train}`;
    part(".kept-steps").textContent = row.kept;
    part(".free-steps").textContent = row.free;
    part("small").textContent = `Then ${unbroken(row.consequence)}`;
    part("i.kept").style.width = `${(100 * row.steps[0]) / widest}%`;
    part("i.free").style.width = `${(100 * row.steps[1]) / widest}%`;
    part("button").onclick = () => {
      markCurrent(byId("slack-rows").children, index);
      onShow(row);
    };
    return item;
  }));
}
