{% include "diagnosis/run-chart.js" %}
