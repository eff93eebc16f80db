# The page's style and scripts are compiled into the program, so a report needs no other file.
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js

SOURCE_FLAGS += -DCHART_JS_PATH='"$(CHART_JS)"'
$(BUILD)/obj/reports/page/page.o: reports/assets/page.css reports/assets/page.js \
	reports/assets/charts.js $(wildcard $(CHART_JS))
$(BUILD)/obj/reports/sections/costs.o: reports/assets/costs.js
