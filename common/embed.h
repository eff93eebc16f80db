#pragma once

/* Defines `const char name[]` as the file's bytes and a NUL. The path is relative to the top of
 * the tree; name it as a prerequisite of the object in the folder's rules.mk. */
#define EMBED(name, path)                                                                 \
    __asm__(".pushsection .rodata\n.global " #name "\n" #name ":\n.incbin \"" path "\"\n" \
            ".byte 0\n.popsection");                                                      \
    extern const char(name)[]
