// Gains and losses by home area.

function startAreas() {}
