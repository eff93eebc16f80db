# `make ROCKSDB=PREFIX` builds against the RocksDB in PREFIX instead of the system's. The build folder
# remembers the choice, so that a later `make install` or `make demo` does not change the engine
# unnoticed. `make ROCKSDB=` returns to the system's.

ROCKSDB_CHOICE := $(BUILD)/rocksdb/prefix
ROCKSDB_REMEMBERED := $(shell cat $(ROCKSDB_CHOICE) 2>/dev/null)
ROCKSDB ?= $(ROCKSDB_REMEMBERED)
ifneq ($(word 2,$(ROCKSDB)),)
$(error ROCKSDB cannot have a space in it: $(ROCKSDB))
endif
override ROCKSDB := $(abspath $(patsubst ~/%,$(HOME)/%,$(ROCKSDB)))
export ROCKSDB

ifeq ($(ROCKSDB),)
ROCKSDB_LINK := -lrocksdb
else
# The last two folders are where RocksDB's own Makefile and CMake leave it in a source tree.
ROCKSDB_FOLDERS := $(addprefix $(ROCKSDB)/,lib lib64 lib/$(shell $(CC) -print-multiarch) . build)
ROCKSDB_LIBRARY := $(abspath $(firstword $(wildcard $(ROCKSDB_FOLDERS:=/librocksdb.so) \
	$(ROCKSDB_FOLDERS:=/librocksdb.a))))
# PREFIX may hold other libraries' headers too. A folder with one link exposes RocksDB's alone.
SOURCE_FLAGS += -isystem $(BUILD)/rocksdb/include
ifeq ($(suffix $(ROCKSDB_LIBRARY)),.a)
# An archive does not say what it needs. The default is each optional library that is installed.
ROCKSDB_LIBS ?= $(foreach name,snappy bz2 lz4 zstd numa tbb, \
	$(filter /%,$(shell $(CC) -print-file-name=lib$(name).so)))
ROCKSDB_LINK := $(ROCKSDB_LIBRARY) $(ROCKSDB_LIBS) -l:libstdc++.so.6
else
# The library's own needs are met from PREFIX at run time, by versions that may be newer than ours.
ROCKSDB_LINK := $(ROCKSDB_LIBRARY) -Wl,-rpath,$(dir $(ROCKSDB_LIBRARY)),--allow-shlib-undefined
# A library that brings its own malloc works only if the program finds that one before glibc's.
ROCKSDB_MALLOC := $(if $(ROCKSDB_LIBRARY),$(shell LC_ALL=C readelf -d $(ROCKSDB_LIBRARY) | \
	sed -nE 's/.*NEEDED.*\[(lib(je|tc|mi)malloc.*)\]/\1/p'))
ROCKSDB_LINK += $(foreach name,$(ROCKSDB_MALLOC),-Wl,--push-state,--no-as-needed \
	$(or $(wildcard $(dir $(ROCKSDB_LIBRARY))$(name)),-l:$(name)) -Wl,--pop-state)
endif
endif

# The file changes only when the choice does, and all that includes RocksDB's headers is then rebuilt.
$(ROCKSDB_CHOICE): FORCE
ifneq ($(ROCKSDB),)
	@[ -f $(ROCKSDB)/include/rocksdb/c.h ] && [ -n "$(ROCKSDB_LIBRARY)" ] || { \
		echo "ROCKSDB=$(ROCKSDB) must hold include/rocksdb/c.h, and librocksdb.so or librocksdb.a" \
			"in lib/. To use the system's RocksDB, run: make ROCKSDB=" >&2; exit 1; }
	@echo "Using $(ROCKSDB_LIBRARY) (to use the system's RocksDB, run: make ROCKSDB=)"
	@mkdir -p $(@D)/include && ln -sfn $(ROCKSDB)/include/rocksdb $(@D)/include/rocksdb
else
	@rm -f $(@D)/include/rocksdb
endif
	@mkdir -p $(@D)
	@[ "$$(cat $@ 2>&1)" = "$(ROCKSDB)" ] || echo "$(ROCKSDB)" >$@

$(call objects,$(call find,kvserver tests/unit/kvserver,*.c)): $(ROCKSDB_CHOICE) $(ROCKSDB_LIBRARY)
