# The virtual rig runs the plain build: a guest without KVM is too slow for the sanitizers.
.PHONY: test-rig
test-rig:
	@mk/packages install build run test rig
	@$(MAKE) -j$(JOBS) all
	@tests/rig/prepare $(BUILD)/rig
	@tests/rig/boot $(abspath $(BUILD)) $(ONLY)
