/* Motefield's protocol for a node that is a program: docs/programs.md.
 *
 *     while (mf_next()) {
 *         if (mf_is("event", "timer")) {
 *             mf_broadcast("Ping");
 *             mf_int("n", 1);
 *         }
 *     }
 *
 * Standard output is the protocol's, so print anything else with fprintf(stderr, ...).
 *
 * It is C99 and C++, and allocates nothing. Include it in one file: on a board, that is the file
 * that another one replaces, which calls the real radio, timers and flash.
 */
#ifndef MOTEFIELD_H
#define MOTEFIELD_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef MF_LINE_BYTES
#define MF_LINE_BYTES (1 << 18) /* the longest event */
#endif
#define MF_SINK (-1)
#define MF_ALL (-2)

static char mf_line_[MF_LINE_BYTES];
static int mf_effects_, mf_members_, mf_braces_; /* in the answer that is being written */

/* ---- Events. A path names a value in the event, such as "fields.n" or "sounds.0.range_m". ---- */

static inline const char *mf_past_(const char *at) { /* the value at `at`, and its separator */
    for (int depth = 0; *at && (depth || !strchr(",:]}", *at)); at++) {
        if (*at == '"')
            for (at++; *at != '"'; at++) at += *at == '\\';
        depth += (*at == '[' || *at == '{') - (*at == ']' || *at == '}');
    }
    return at + strspn(at, ",: ");
}

static inline const char *mf_find_(const char *path) {
    const char *at = mf_line_;
    while (*path) {
        size_t length = strcspn(path, ".");
        if (*at == '[') {
            at++;
            for (int index = atoi(path); index > 0 && *at != ']'; index--) at = mf_past_(at);
            if (*at == ']') return NULL;
        } else if (*at++ == '{') {
            while (*at == '"' && (strncmp(at + 1, path, length) || at[length + 1] != '"'))
                at = mf_past_(mf_past_(at));
            if (*at != '"') return NULL;
            at = mf_past_(at);
        } else {
            return NULL;
        }
        path += length + (path[length] == '.');
    }
    return *at == 'n' ? NULL : at; /* null counts as absent */
}

static inline int mf_has(const char *path) { return mf_find_(path) != NULL; }

/* true is 1, and false is 0. `absent` is for any other value that is no number. */
static inline double mf_number(const char *path, double absent) {
    const char *at = mf_find_(path);
    if (!at || strchr("\"[{", *at)) return absent;
    return *at == 't' ? 1 : *at == 'f' ? 0 : strtod(at, NULL);
}

static inline double mf_now(void) { return mf_number("now_s", 0); }

static inline int mf_count(const char *path) { /* the items of a list */
    const char *at = mf_find_(path);
    int count = 0;
    if (at && *at++ == '[')
        for (; *at != ']'; at = mf_past_(at)) count++;
    return count;
}

static inline double mf_item(const char *path, int index) { /* of a list of numbers */
    char whole[256];
    snprintf(whole, sizeof whole, "%s.%d", path, index);
    return mf_number(whole, 0);
}

/* In "start": whether the sink has this node's place, which makes it the root of a collection. */
static inline int mf_is_root(void) {
    double east_m = mf_item("position", 0) - mf_item("sink", 0);
    double north_m = mf_item("position", 1) - mf_item("sink", 1);
    return !(east_m * east_m + north_m * north_m > 0);
}

/* Copies as much of a text as fits, and returns `text`. */
static inline char *mf_text(const char *path, char *text, size_t room) {
    const char *at = mf_find_(path), *letters = "bfnrt", *letter;
    size_t length = 0;
    if (at && *at++ == '"')
        for (; *at != '"' && length + 1 < room; at++) {
            unsigned code = (unsigned char)*at;
            if (*at == '\\' && *++at == 'u') {
                at += 4 * sscanf(at + 1, "%4x", &code); /* only a control character is written so */
            } else if (code == '\\') {
                code = (letter = strchr(letters, *at)) ? "\b\f\n\r\t"[letter - letters] : *at;
            }
            text[length++] = (char)code;
        }
    text[length] = '\0';
    return text;
}

static inline int mf_is(const char *path, const char *text) {
    char found[256];
    return mf_has(path) && !strcmp(mf_text(path, found, sizeof found), text);
}

/* Copies as many bytes as fit from "bytes" or from a saved value, and returns how many. */
static inline size_t mf_bytes(const char *path, void *data, size_t room) {
    const char *at = mf_find_(path);
    size_t count = 0;
    if (at && *at++ == '"')
        for (; *at != '"' && at[1] != '"' && count < room; at += 2) {
            const char pair[3] = {at[0], at[1], '\0'};
            ((unsigned char *)data)[count++] = (unsigned char)strtol(pair, NULL, 16);
        }
    return count;
}

/* Sends the answer to the last event, and waits for the next. Returns 0 when the run has ended. */
static inline int mf_next(void) {
    if (*mf_line_) {
        printf("%s%.*s]\n", mf_effects_ ? "" : "[", mf_braces_, "}}");
        fflush(stdout);
    }
    mf_effects_ = mf_braces_ = *mf_line_ = 0;
    if (!fgets(mf_line_, sizeof mf_line_, stdin)) return 0;
    if (!strchr(mf_line_, '\n')) {
        fputs("The event is longer than MF_LINE_BYTES.\n", stderr);
        exit(EXIT_FAILURE);
    }
    return 1;
}

/* ---- Members. Each goes in the latest effect, or in its fields if it has those. ---- */

static inline void mf_quote_(const char *text) {
    putchar('"');
    for (; *text; text++) {
        if ((unsigned char)*text < ' ' || *text == '"' || *text == '\\') printf("\\u%04x", *text);
        else putchar(*text);
    }
    putchar('"');
}

static inline void mf_name_(const char *name) {
    if (mf_members_++) putchar(',');
    mf_quote_(name);
    putchar(':');
}

static inline void mf_int(const char *name, long long n) { mf_name_(name), printf("%lld", n); }
static inline void mf_real(const char *name, double x) { mf_name_(name), printf("%.16e", x); }
static inline void mf_bool(const char *name, int b) {
    mf_name_(name), fputs(b ? "true" : "false", stdout);
}
static inline void mf_string(const char *name, const char *s) { mf_name_(name), mf_quote_(s); }

static inline void mf_hex(const char *name, const void *data, size_t count) {
    mf_name_(name), putchar('"');
    for (size_t i = 0; i < count; i++) printf("%02x", ((const unsigned char *)data)[i]);
    putchar('"');
}

static inline void mf_json(const char *name, const char *format, ...) { /* such as a list */
    va_list values;
    va_start(values, format);
    mf_name_(name), vprintf(format, values);
    va_end(values);
}

/* ---- Effects. `mf_effect`, with members, makes any that has no function here. ---- */

static inline void mf_effect(const char *name) {
    printf("%.*s%s{", mf_braces_, "}}", mf_effects_++ ? "," : "[");
    mf_members_ = 0, mf_braces_ = 1;
    mf_string("effect", name);
}

static inline void mf_open(const char *name) { /* the members that follow go in this object */
    mf_name_(name), putchar('{');
    mf_members_ = 0, mf_braces_ = 2;
}

static inline void mf_close(void) { /* the members that follow, such as "awake", go in the effect */
    if (mf_braces_ == 2) putchar('}');
    mf_members_ = mf_braces_ = 1;
}

static inline void mf_to_(int to) {
    mf_effect(to == MF_ALL ? "broadcast" : "send");
    if (to == MF_ALL) mf_string("audience", "all");
    else mf_int("to", to);
}

/* These four take fields. */
static inline void mf_send(int to, const char *type) {
    mf_to_(to), mf_string("type", type), mf_open("fields");
}
static inline void mf_broadcast(const char *type) { mf_send(MF_ALL, type); }
static inline void mf_route_to_sink(const char *type) {
    mf_effect("route"), mf_string("type", type), mf_open("fields");
}
static inline void mf_note(const char *event) {
    mf_effect("note"), mf_string("event", event), mf_open("fields");
}

static inline void mf_send_bytes(int to, const void *data, size_t count) { /* `to` may be MF_ALL */
    mf_to_(to), mf_hex("bytes", data, count);
}
static inline void mf_set_timer(const char *key, double at_s) {
    mf_effect("set_timer"), mf_string("key", key), mf_real("at_s", at_s);
}
static inline void mf_cancel_timer(const char *key) {
    mf_effect("cancel_timer"), mf_string("key", key);
}
static inline void mf_save_int(const char *key, long long value) {
    mf_effect("save"), mf_string("key", key), mf_int("value", value);
}
static inline void mf_save_bytes(const char *key, const void *data, size_t count) {
    mf_effect("save"), mf_string("key", key), mf_hex("value", data, count);
}
static inline void mf_role(const char *name) { mf_effect("role"), mf_string("name", name); }
static inline void mf_tally(const char *name, double value) {
    mf_effect("tally"), mf_string("name", name), mf_real("value", value);
}
static inline void mf_sense(double at_s) { mf_effect("sense"), mf_real("at_s", at_s); }
static inline void mf_watch(double every_s) { mf_effect("watch"), mf_real("every_s", every_s); }
static inline void mf_tune_channel(int channel) { mf_effect("tune"), mf_int("channel", channel); }
static inline void mf_tune_power(double dbm) { mf_effect("tune"), mf_real("power_dbm", dbm); }
static inline void mf_publish(long long track, int step, double t_s, double x_m, double y_m) {
    mf_effect("publish"), mf_open("estimate"), mf_int("track", track), mf_int("step", step);
    mf_real("t_s", t_s), mf_real("x_m", x_m), mf_real("y_m", y_m);
}

/* These are for a raw radio. The chip appends the frame's check sequence. */
static inline void mf_transmit(const void *data, size_t count, int check) {
    mf_effect("transmit"), mf_hex("bytes", data, count);
    mf_bool("check", check), mf_bool("add_fcs", 1);
}
static inline void mf_set_address(unsigned pan, unsigned short own) { /* mf_bool may add "filter" */
    mf_effect("set_addresses"), mf_int("pan", pan), mf_json("own", "[%u]", (unsigned)own);
}
static inline void mf_listen(int is_on) {
    mf_effect("keep_radio_on");
    if (!is_on) mf_real("until_s", mf_now());
}

/* These answer a workload's request. mf_int may add a read's "value", or a delivery's "hops". */
static inline void mf_reply(long long id, int ok) {
    mf_effect("reply"), mf_int("id", id), mf_bool("ok", ok);
}
static inline void mf_deliver(long long id) { mf_effect("deliver"), mf_int("id", id); }

#endif
