/* The values of the parameters, and the text in which a song keeps them.

   After the line "rtrumpet 1", each line has a symbol, a value in millionths, and for a choice its
   name. Whole numbers read the same in every locale. Lines that make no sense are passed over. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "instrument.h"

#define HEADER "rtrumpet "
enum { FORMAT = 1, MILLION = 1000000 };

double within_range(int number, double value) {
    const Parameter *parameter = &parameters[number];
    if (isnan(value)) return parameter->usual;
    value = fmin(fmax(value, parameter->lowest), parameter->highest);
    /* As it would be saved, so that a song reopens with the very same sound. */
    return parameter->is_stepped ? round(value) : round(value * MILLION) / MILLION;
}

void instrument_set(Instrument *self, int number, double value) {
    Alias *alias = &self->aliases[number];
    value = within_range(number, value);
    if (value != alias->stored_number && value != alias->number) alias->stored_number = -1;
    self->values[number] = value;
}

/* The place of a value among the parameter's choices, or -1. */
int instrument_choice(Instrument *self, int number, double value) {
    if (value == self->aliases[number].stored_number) return self->aliases[number].number;
    return value < parameters[number].choice_count ? (int)value : -1;
}

size_t instrument_save(Instrument *self, char text[STATE_BYTES]) {
    int size = snprintf(text, STATE_BYTES, HEADER "%d\n", FORMAT);
    for (int number = 0; number < PARAMETER_COUNT; number++) {
        const Parameter *parameter = &parameters[number];
        const double value = self->values[number];
        const char *key = value == self->aliases[number].stored_number ? self->aliases[number].key
                          : value >= 0 && value < parameter->choice_count
                              ? parameter->choices[(int)value].key
                              : "";
        size +=
            snprintf(text + size, STATE_BYTES - (size_t)size, "%s %ld%s%.*s\n", parameter->symbol,
                     lround(value * MILLION), *key ? " " : "", NAME_BYTES - 1, key);
    }
    return (size_t)size;
}

static void load_choice(Instrument *self, int number, int stored_number, const char *key) {
    Alias *alias = &self->aliases[number];
    int found = parameters[number].choice_count - 1;
    while (found >= 0 && strcmp(parameters[number].choices[found].key, key)) found--;
    snprintf(alias->key, NAME_BYTES, "%s", key);
    alias->number = found;
    alias->stored_number = stored_number;
    self->values[number] = found < 0 ? stored_number : found;
}

/* `lines` has a zero at the end of each. */
static void load_value(Instrument *self, int number, const char *lines, const char *end) {
    const Parameter *parameter = &parameters[number];
    const size_t length = strlen(parameter->symbol);
    double value = parameter->usual;
    for (const char *line = lines; line < end; line += strlen(line) + 1) {
        if (strncmp(line, parameter->symbol, length) || line[length] != ' ') continue;
        char *rest;
        const double stored = (double)strtoll(line + length, &rest, 10) / MILLION;
        if (rest == line + length || (*rest && *rest != ' ')) continue;
        if (stored < parameter->lowest || stored > parameter->highest) continue;
        value = within_range(number, stored);
        if (parameter->choices && *rest) {
            load_choice(self, number, (int)value, rest + 1);
            return;
        }
    }
    self->aliases[number].stored_number = -1;
    self->values[number] = value;
}

void instrument_load(Instrument *self, const void *data, size_t size) {
    char text[STATE_BYTES];
    if (size >= STATE_BYTES || size < strlen(HEADER) || memcmp(data, HEADER, strlen(HEADER)))
        size = 0;
    if (size) memcpy(text, data, size);
    while (size && text[size - 1] != '\n') size--; /* a line that was cut short */
    for (size_t n = 0; n < size; n++)
        if (text[n] == '\n' || text[n] == '\r') text[n] = 0;
    for (int number = 0; number < PARAMETER_COUNT; number++)
        load_value(self, number, text, text + size);
}
