// Take and leave boxes.

/** The boxes of the proposal with this number. */
function decisionBoxes(number) {
  return document.createElement("span");
}

function startDecisions() {}
