// Before there is a feed: the demo town, or a place to drop one.

let state = JSON.parse(byId("data").textContent).state;

function onState() {
  byId("doors").hidden = Boolean(state.work?.running);
}

byId("demo").onclick = () => ask("demo");
takeFiles(byId("drop"), "feed");
onState();
startServer();
document.body.dataset.ready = "";
