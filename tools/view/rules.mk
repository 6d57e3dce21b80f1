# The page is built into the program. Node is only needed to check it.
PAGE := tools/view/page
$(BUILD)/obj/tools/view/page.o: $(wildcard $(PAGE)/*)

.PHONY: lint-page live-view-picture
lint: lint-page
lint-page: tools/view/node_modules/.package-lock.json
	cd tools/view && npm run --silent lint

tools/view/node_modules/.package-lock.json: tools/view/package-lock.json | packages-lint
	cd tools/view && npm ci --silent --no-audit --no-fund --ignore-scripts

live-view-picture: all | packages-test
	GRADEX_BUILD=$(BUILD) $(PYTHON) tests/support/view_picture.py docs/images/live-view.png
