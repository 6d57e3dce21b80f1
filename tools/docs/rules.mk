# make pictures             draw the pictures in docs/images/ again, from real runs
# make pictures BENCH=DIR   also copy the plots that `gradex bench` wrote to DIR/dungeons and
#                           DIR/worlds; docs/benchmarks.md has the commands

.PHONY: pictures
pictures: all live-view-picture | packages-test
	rm -rf $(BUILD)/pictures && mkdir $(BUILD)/pictures
	$(PYTHON) tools/docs/run_tutorial.py $(BUILD)/bin $(BUILD)/pictures
	$(PYTHON) tools/docs/pictures.py $(BUILD)/bin/gradex $(BUILD)/pictures docs/images
ifdef BENCH
	for list in dungeons worlds; do for axis in distance time; do \
	    cp "$(BENCH)/$$list/coverage-$$axis.svg" docs/images/$$list-$$axis.svg || exit; \
	done; done
endif
