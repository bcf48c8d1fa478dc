{% include "view/picks.js" %}

showView(() => report.onPick((measure) => drawRun("picked-run", measure, 330)));
