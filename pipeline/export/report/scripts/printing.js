// On paper nothing can be unfolded, so the lists of proposals and holds unfold before the page is printed.

function startPrinting() {
  let unfolded = [];
  addEventListener("beforeprint", () => {
    choose({ printing: true });
    unfolded.push(...document.querySelectorAll("#holds details:not([open])"));
    for (const details of unfolded) details.open = true;
  });
  addEventListener("afterprint", () => {
    for (const details of unfolded) details.open = false;
    unfolded = [];
    choose({ printing: false });
  });
}
