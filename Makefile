# Each target makes the virtual environments that it needs under build/.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find cmake cpp python -type f ! -name '*.pyc')
WHEEL := build/wheel/.built
TOOLS := PATH="$(abspath build/env-build/bin):$$PATH"
BUILD_TOOLS := build 'cmeel-eigen>=3.4,<4' cmake ninja pybind11 scikit-build-core
# Sphinx writes these among its sources.
GENERATED_DOCS := docs/gallery docs/reference/generated
# The one instruction set of `make dev`.
LEVEL ?= $(shell grep -qsw avx2 /proc/cpuinfo && echo v3 || echo baseline)

.PHONY: run test test-cpp dev lint docs bench bench-kernels check-wheel check-install sanitize clean

run: build/env-run/.installed
	build/env-run/bin/python examples/quickstart.py

test: test-cpp build/env-test/.installed
	build/env-test/bin/python -m pytest -n 2 --dist worksteal

# The C++ unit tests, on the wheel's object files, in each instruction set that this machine runs.
test-cpp: build/env-test/.installed build/boost/.installed
	$(TOOLS) cmake build/cmake --log-level=WARNING -DMCPS2_TESTS=ON \
	    -DBoost_ROOT=$(abspath build/boost/cmeel.prefix)
	$(TOOLS) cmake --build build/cmake --target unit_tests
	for level in $$(build/env-test/bin/python -c 'from mcps2 import _core; print(*_core.runnable)'); \
	    do build/cmake/unit_tests_$$level --report_level=short || exit 1; done

# An editable install in build/env-dev. Run it again after editing C++: it compiles what changed.
dev: build/env-dev/.created
	PATH="$(abspath build/env-dev/bin):$$PATH" pip install -q --no-compile --no-build-isolation \
	    --editable '.[test]' -Cbuild-dir=build/dev -Ccmake.define.MCPS2_WERROR=ON \
	    -Ccmake.define.MCPS2_UNITY=folder -Ccmake.define.MCPS2_LEVELS=$(LEVEL)

lint: build/env-lint/.created
	build/env-lint/bin/ruff check .
	build/env-lint/bin/ruff format --check .
	build/env-lint/bin/mypy
	find cpp bench tests -name '*.[ch]pp' | xargs build/env-lint/bin/clang-format --dry-run --Werror

# The manual as a site, in build/docs. It shares the tests' environment, which saves making another.
docs: build/env-test/.installed
	build/env-test/bin/pip install -q --no-compile "$$(ls build/wheel/*.whl)[docs]"
	rm -rf build/docs build/doctrees $(GENERATED_DOCS)
	build/env-test/bin/sphinx-build -q --fail-on-warning -d build/doctrees docs build/docs

# A short run of every benchmark. docs/benchmarks.md has the commands for the full ones.
bench: build/env-bench/.installed
	for name in local large_supports paths batches tall recovery real_jobs reconstruction blocks global_minimum \
	        relaxation designs scaling paper equations selection; do \
	    build/env-bench/bin/python bench/$$name.py --quick || exit 1; done

# The dense kernels against Eigen's, on x86-64 with AVX2.
bench-kernels:
	$(PYTHON) -m pip install -q --upgrade --target build/eigen 'cmeel-eigen<4'
	$(CXX) -std=c++17 -O3 -DNDEBUG -march=x86-64-v3 -pthread -Icpp \
	    -isystem build/eigen/cmeel.prefix/include/eigen3 bench/kernels.cpp cpp/core/*.cpp \
	    cpp/linalg/*.cpp -o build/kernels
	build/kernels

# The README's first example, outside the checkout, in clean environments.
check-wheel: $(WHEEL)
	.ci/check-install $(abspath build/wheel)/*.whl

check-install: check-wheel
	build/env-build/bin/python -m build --sdist --outdir build/sdist .
	.ci/check-install $(abspath build/sdist)/*.tar.gz
	.ci/check-install git+file://$(CURDIR)

# The solver tests under AddressSanitizer and UBSan, with GCC on Linux. Python itself leaks by
# design, so leaks are left to a test of the resident memory.
SANITIZED_TESTS := api/test_input.py api/test_properties.py blocks global reconstruct subsets \
    $(patsubst %,design/test_%.py,matrix_types tall) \
    $(patsubst %,local/test_%.py,admm solve batch_solver path matrix_free) \
    $(patsubst %,recover/test_%.py,recover posterior prior noise_models) \
    $(patsubst %,relaxation/test_%.py,sdr sdr_limits)
sanitize: build/env-sanitize/.installed
	ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	build/env-sanitize/bin/python -m pytest -n 2 --dist worksteal --capture=sys -m 'not laborious' \
	    $(SANITIZED_TESTS:%=tests/%)

clean:
	rm -rf build $(GENERATED_DOCS)

build/env-build/.created build/env-dev/.created:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --no-compile $(BUILD_TOOLS)
	touch $@

# mypy reads the types of NumPy and Matplotlib.
build/env-lint/.created:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --no-compile 'clang-format>=21' matplotlib mypy numpy ruff
	touch $@

build/boost/.installed: build/env-build/.created
	build/env-build/bin/pip install -q --no-compile --no-deps --upgrade --target $(@D) cmeel-boost
	touch $@

$(WHEEL): $(SOURCES) build/env-build/.created
	rm -rf build/wheel
	@echo "Compiling the core, which takes a few minutes"
	$(TOOLS) pip wheel -q --no-deps --no-build-isolation -Cbuild-dir=build/cmake \
	    --wheel-dir build/wheel .
	touch $@

build/env-%/.installed: $(WHEEL)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --no-compile "$$(ls build/wheel/*.whl)$(if $(filter run,$*),,[$*])"
	$(@D)/bin/pip install -q --force-reinstall --no-deps build/wheel/*.whl
	touch $@

build/env-sanitize/.installed: $(SOURCES)
	$(PYTHON) -m venv $(@D)
	SKBUILD_CMAKE_DEFINE="MCPS2_SANITIZE=ON;MCPS2_LEVELS=baseline" SKBUILD_INSTALL_STRIP=false \
	    $(@D)/bin/pip install -q '.[test]'
	touch $@
