// The batch review page. A view that the batch has nothing for is left out.

import { route } from "common/router.js";
import { acrossView } from "review/across.js";
import { attentionView } from "review/attention.js";
import { hasTraces, results } from "review/batch.js";
import { calibrationView } from "review/calibration.js";
import { chromatogramView } from "review/chromatograms.js";
import { coreView } from "review/cores.js";
import { peakGrid, resultGrid } from "review/grids.js";
import { showSaveBar } from "review/integrations.js";
import { checkView, detailView, manualView } from "review/records.js";
import { runView } from "review/run.js";

const views = [
  attentionView,
  results.length > 0 && { id: "results", title: "Results", draw: () => resultGrid("results") },
  { id: "peaks", title: "Peaks", draw: () => peakGrid("peaks") },
  chromatogramView,
  acrossView,
  calibrationView,
  runView,
  coreView,
  checkView,
  manualView,
  detailView,
];
const keys = [
  ["j k", "Next and previous thing that needs attention"],
  ["← ↑ → ↓", "Move in a grid or a list"],
  hasTraces && ["← →", "On a peak's limit: move it by a point, or by ten with Shift. Enter asks for the reason"],
  hasTraces && ["Ctrl S", "Save integrations.csv"],
];

route(views.filter(Boolean), { keys: keys.filter(Boolean) });
if (hasTraces) showSaveBar();
