/* The list of what an anonymized results.json may hold. A field that it does not name is withheld,
 * so a new field can leak nothing until someone has decided on it. */
#pragma once

enum treatment {
    TREAT_UNDECIDED,
    TREAT_FIGURE,    /* numbers and flags, or an object whose own fields are listed */
    TREAT_WORD,      /* one of the format's own words, kept as it is */
    TREAT_TEXT,      /* kept, with an alias for each private thing that it mentions */
    TREAT_HOST,      /* replaced by an alias, here and wherever a text mentions it */
    TREAT_SERIAL,    /* likewise */
    TREAT_FILE,      /* likewise, unless it names something built in */
    TREAT_PARAMETER, /* NAME=VALUE, whose value gets an alias unless it is a number */
    TREAT_WITHHOLD,  /* made null */
    TREAT_DROP,      /* removed, since its name is private too */
};

/* `parent` is the name of the field that holds this one; lists between them do not count. */
enum treatment public_fields_treatment(const char *parent, const char *name);
