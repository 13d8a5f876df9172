PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-lowest lint

demo: $(VENV)/.installed
	$(BIN)/harken demo

test: $(VENV)/.installed
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile \
		--no-loadscope-reorder

# The tests, with each dependency at the lowest version that pyproject.toml allows.
# So old a torch and its Triton cannot export to ONNX, compile whole front-ends, fake a GPU or
# interpret its kernels, so those tests are left out.
test-lowest:
	mkdir -p $(VENV)/lowest
	sed -n '/^dependencies/,/^]/p; /^parquet/p; /^peft/p; /^transformers/p' pyproject.toml \
		| sed -n 's/.*"\(.*\)>=\([0-9.]*\).*/\1==\2/p' > $(VENV)/lowest/constraints.txt
	PIP_CONSTRAINT=$(VENV)/lowest/constraints.txt $(MAKE) test VENV=$(VENV)/lowest \
		PYTEST_ADDOPTS="--ignore tests/gpu \
			-k 'not (export or fake_cuda or compiles_to_one_graph or notebooks and whisper)'"

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@
