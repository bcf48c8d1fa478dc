{% include "view/viewer.js" %}

showView(() => report.onPick((measure) => drawRun("picked-run", measure, 330)));
