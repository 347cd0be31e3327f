# Everything here builds as the binary does, with its profile, -trimpath and no cgo, so that the Collector
# is compiled once. Only the race detector and the linter compile it with flags of their own.
CALLER_GOFLAGS := $(shell go env GOFLAGS)
CALLER_CGO     := $(shell go env CGO_ENABLED)
export GOFLAGS     := $(strip '-pgo=$(CURDIR)/cmd/spanfold/default.pgo' $(CALLER_GOFLAGS) -trimpath)
export CGO_ENABLED := 0

# Give these on the command line: make dist PLATFORMS="linux/arm64 darwin/arm64 windows/amd64"
VERSION   = $(shell packaging/version)
PLATFORMS = linux/amd64
DIST      = dist

# Tools are installed on first use. A version in the path makes a new pin take effect.
OCB_VERSION  := v0.165.0
LINT_VERSION := v2.15.0
OCB      := bin/tools/ocb-$(OCB_VERSION)/builder
LINT     := bin/tools/golangci-lint-$(LINT_VERSION)/golangci-lint
MDATAGEN := bin/tools/mdatagen

# Folders whose manifests internal/testutil/testdeps installs.
TEST_DEPS := e2e/testdata/python-shop e2e/testdata/java-shop e2e/testdata/prometheus internal/testutil/chtest/chdb internal/testutil/kafkatest/kafka \
	tools/lint/js-linters tools/lint/python-linters

# These need the whole Collector, which is too much to compile again with -race.
COMMAND         := ./cmd/... ./internal/cli ./internal/cli/explain ./internal/cli/preflight ./internal/cli/runner
WHOLE_COLLECTOR := $(COMMAND) ./e2e/...
OWN_PACKAGES     = $(filter-out $(shell go list $(WHOLE_COLLECTOR)),$(shell go list ./...))

# The race detector needs cgo, and so a C compiler. `make test RACE=` goes without.
RACE ?= $(shell [ "$(CALLER_CGO)" = 1 ] && command -v $$(go env CC) >/dev/null && echo -race)
# -race also turns on pointer checks, which are slow in SQLite's translated C. Its race
# instrumentation must stay: mixed with plain code, the detector reports false races.
RACE_FLAGS = $(if $(RACE),$(RACE) -gcflags='modernc.org/...=-d=checkptr=0')
RACE_ENV = $(if $(RACE),CGO_ENABLED=1 GOFLAGS="$(CALLER_GOFLAGS)")

# Without a package argument go test prints as it goes, so the reason for a skip is seen.
E2E = cd e2e && SPANFOLD_BIN="$${SPANFOLD_BIN:-../bin/spanfold}" go test

.PHONY: build run demo dist tools test-deps test test-install fuzz bench soak profile lint generate clean help

build: bin/components.stamp ## Build bin/spanfold
	@[ -e bin/spanfold ] || tools/first-build
	go build -ldflags "-X main.stampedVersion=$(VERSION)" -o bin/spanfold ./cmd/spanfold

run: build ## Build and start the default configuration; ARGS="..." adds flags
	@exec bin/spanfold $(ARGS)

demo: build ## Build and start the demo: the viewer, with a small shop to look at
	@exec bin/spanfold demo $(ARGS)

dist: bin/components.stamp ## Write archives, Debian packages and checksums for PLATFORMS
	@packaging/dist "$(DIST)" "$(VERSION)" $(PLATFORMS)

test: build ## Run all tests but those of test-install
	@[ -n "$(RACE)" ] || echo "Testing without the race detector, which needs cgo and a C compiler."
	$(RACE_ENV) go test -timeout 20m $(RACE_FLAGS) $(OWN_PACKAGES)
	go test -timeout 10m $(COMMAND)
	$(E2E) -timeout 20m

test-install: build $(OCB) ## Install in each way of docs/install.md, and run the result
	$(E2E) -timeout 20m -v -run '^TestInstall' -ocb "$(CURDIR)/$(OCB)"

# Only our packages are instrumented: with the dependencies, each build would take minutes.
FUZZTIME ?= 30s
fuzz: ## Run each fuzz test for FUZZTIME
	@grep -rHo --include='*_test.go' --exclude-dir=node_modules '^func Fuzz[A-Za-z0-9]*' . | while IFS=': ' read -r file _ name; do \
		echo "$$name in $${file%/*}"; \
		go test -c -gcflags='github.com/spanfold/...=-d=libfuzzer' -o bin/fuzz.test "$${file%/*}" && (cd "$${file%/*}" && \
		"$(CURDIR)/bin/fuzz.test" -test.run '^$$' -test.fuzz "^$$name$$" -test.fuzztime $(FUZZTIME) -test.fuzzminimizetime 30x \
			-test.fuzzcachedir "$(CURDIR)/bin/fuzz/$${file%/*}") || exit 1; \
	done

bench: build ## Measure the binary, on Linux; PEER_BIN=... adds another Spanfold or collector, ARGS="..." flags and scenarios
	go run ./tools/bench -peer "$(PEER_BIN)" $(ARGS)

soak: build ## Check memory, goroutines and the count of events under 20 minutes of load, on Linux
	go run ./tools/bench $(ARGS) soak

profile: build ## Record cmd/spanfold/default.pgo anew, on Linux; the next build compiles everything again
	go run ./tools/bench $(ARGS) profile

lint: $(LINT) ## Run golangci-lint, and the linters and type checkers of JavaScript and Python
	tools/lint/run
	$(LINT) run

tools: $(OCB) $(LINT) ## Install ocb and golangci-lint ahead of their first use

test-deps: ## Install the agents, servers and script linters ahead of their first use
	go run ./tools/testdeps $(TEST_DEPS)

generate: bin/components.stamp $(MDATAGEN) ## Write the generated files again
	PATH="$(CURDIR)/$(dir $(MDATAGEN)):$$PATH" go generate ./...

clean: ## Remove the binary, the tools and dist/
	rm -rf bin _build dist

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

# Of ocb's output only components.go is used: cmd/spanfold has a main of its own.
bin/components.stamp: builder-config.yaml $(OCB)
	@mkdir -p _build
	@echo "Running ocb on builder-config.yaml."
	@$(OCB) --config builder-config.yaml --skip-get-modules --skip-compilation 2>_build/ocb.log || { cat _build/ocb.log; exit 1; }
	@"$$(go env GOROOT)/bin/gofmt" -w _build/components.go
	@cmp -s _build/components.go cmd/spanfold/components.go || cp _build/components.go cmd/spanfold/components.go
	@touch $@

$(OCB):
	@echo "Installing ocb, the Collector builder."
	GOBIN="$(CURDIR)/$(@D)" go install go.opentelemetry.io/collector/cmd/builder@$(OCB_VERSION)

$(LINT):
	@echo "Installing golangci-lint, which takes a few minutes."
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(MDATAGEN): tools/mdatagen.mod
	go build -modfile=$< -o $@ go.opentelemetry.io/collector/cmd/mdatagen
