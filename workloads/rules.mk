$(BUILD)/obj/workloads/stock.o: $(wildcard workloads/stock/*.properties)

# A fused multiply-add rounds once where a multiply and an add round twice. Compilers fuse on
# aarch64 and not on x86-64, so one seed would give different keys on the two.
$(BUILD)/obj/workloads/%.o: SOURCE_FLAGS += -ffp-contract=off
