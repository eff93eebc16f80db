# The hash engine uses the guard, but FOLDERS links precondition before kvserver.
$(BUILD)/tests/unit/% $(BUILD)/tests/fuzz/%: LIBS := $(call archives,precondition common) $(LIBS)
