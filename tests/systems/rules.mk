# Other systems, in chroots. SHORT=1 leaves out the tests marked `thorough`, as CI does.
.PHONY: test-systems
test-systems:
	@mk/packages install build run test bundle systems
	@$(MAKE) $(if $(SHORT),bundle-native,bundle)
	@MBWU_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest tests/systems \
		$(if $(SHORT),-m 'not thorough') $(ONLY)
