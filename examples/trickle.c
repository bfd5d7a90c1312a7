/* Trickle (RFC 6206) in C. It spreads the newest version, under the checks of versions.py.
 *
 *     cc -O2 -o examples/trickle examples/trickle.c
 *     motefield run examples/trickle-c.toml --engine virtual
 */
#include <stdint.h>

#include "motefield.h"

static double shortest_s, longest_s; /* Imin and Imax */
static int redundancy;               /* k */

static double interval_s;
static int version, heard;
static uint64_t random_state;

static double uniform(void) { /* from 0 to 1, and the same with any C library */
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (double)(random_state >> 11) / 9007199254740992.0;
}

static void begin(double new_interval_s) {
    interval_s = new_interval_s < longest_s ? new_interval_s : longest_s;
    heard = 0;
    mf_set_timer("speak", mf_now() + interval_s * (1 + uniform()) / 2);
    mf_set_timer("interval", mf_now() + interval_s);
}

static void hurry(void) {
    if (interval_s > shortest_s) begin(shortest_s);
}

static void show_version(int is_restored) {
    char role[32];
    snprintf(role, sizeof role, "version %d", version);
    mf_role(role);
    mf_note("version");
    mf_int("number", version);
    mf_bool("restored", is_restored);
}

static void adopt(int new_version) {
    version = new_version;
    mf_save_int("version", version);
    show_version(0);
}

static void on_start(void) {
    shortest_s = mf_number("settings.shortest_s", 0.1);
    longest_s = shortest_s * (1 << (int)mf_number("settings.doublings", 4));
    redundancy = (int)mf_number("settings.redundancy", 2);
    random_state = (uint64_t)mf_number("seed", 0);
    version = (int)mf_number("saved.version", 0);
    show_version(1);
    begin(shortest_s);
    for (int i = 0; mf_number("id", -1) == 0 && i < mf_count("settings.updates_s"); i++) {
        char key[32];
        double at_s = mf_item("settings.updates_s", i);
        snprintf(key, sizeof key, "update %d", i);
        if (at_s > mf_now()) mf_set_timer(key, at_s);
    }
}

static void on_timer(void) {
    if (mf_is("key", "speak")) {
        if (heard < redundancy) {
            mf_broadcast("Version");
            mf_int("number", version);
        }
    } else if (mf_is("key", "interval")) {
        begin(2 * interval_s);
    } else {
        adopt(version + 1);
        hurry();
    }
}

static void on_version(int theirs) {
    if (theirs == version) {
        heard++;
        return;
    }
    if (theirs > version) adopt(theirs);
    hurry();
}

int main(void) {
    while (mf_next()) {
        if (mf_is("event", "start")) on_start();
        else if (mf_is("event", "timer")) on_timer();
        else if (mf_is("event", "message")) on_version((int)mf_number("fields.number", 0));
    }
    return 0;
}
