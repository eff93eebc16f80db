$(BUILD)/tests/unit/workloads/test_driver: | $(BUILD)/bin/mbwu-kvserver
