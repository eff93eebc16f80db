# What users build against: the public headers.

.PHONY: install-offload
install: install-offload
install-offload: all
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/mbwu $(wildcard offload/mbwu/*.h)
