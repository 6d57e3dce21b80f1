# make refresh-logs     record regression.mcap again, after a change of behaviour that was meant
# make sample-logs      write samples/ again, with the formats' own tools
# Nothing writes format-1.mcap or format-1.state: every release must open them as they are.

.PHONY: refresh-logs sample-logs lint-log-checks
MCAP_CORE := tests/logs/node_modules/.package-lock.json

refresh-logs: all
	$(BUILD)/bin/gradex sim --out $(BUILD)/refresh-logs --force --set sim.beams=120 \
	    --set mission.time_limit_s=8 --set mission.return_home=false
	cp $(BUILD)/refresh-logs/run.mcap tests/logs/regression.mcap

sample-logs: $(MCAP_CORE) | packages-samples
	PYTHONPATH=tests/support $(PYTHON) tests/logs/make_samples.py

test: $(MCAP_CORE)
$(MCAP_CORE): tests/logs/package-lock.json | packages-test
	@command -v npm >/dev/null || tools/packaging/install-packages node
	cd tests/logs && npm ci --silent --no-audit --no-fund --ignore-scripts

lint: lint-log-checks
lint-log-checks: tools/view/node_modules/.package-lock.json
	tools/view/node_modules/.bin/eslint --max-warnings 0 -c tools/view/eslint.config.mjs tests/logs

packages-samples: packages-test
