# A fused multiply-add rounds once, and would give aarch64 other ranks than x86_64.
$(BUILD)/obj/offload/functions/pagerank%.o: SOURCE_FLAGS += -ffp-contract=off
$(BUILD)/obj/offload/functions/pagerank.o: SOURCE_FLAGS += -ffp-contract=off
