/* Binds the stack to Motefield. On a board, another file would call the real drivers. */
#include "motefield.h"
#include "stack.h"

static uint64_t random_state;

uint32_t port_random(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(random_state >> 32);
}

void port_start_timer(uint32_t delay_us) { mf_set_timer("stack", mf_now() + delay_us / 1e6); }
void port_listen(int is_on) { mf_listen(is_on); }
void port_transmit(const uint8_t *frame, size_t size) { mf_transmit(frame, size, 1); }
void port_save(const char *key, const void *data, size_t size) { mf_save_bytes(key, data, size); }
void port_deliver(uint32_t reading) { mf_deliver(reading); }

void port_set_address(uint16_t pan, uint16_t address) {
    mf_set_address(pan, address);
    mf_bool("filter", 1);
}

void port_load(const char *key, void *data, size_t size) { /* only "start" has the flash */
    char path[64];
    snprintf(path, sizeof path, "saved.%s", key);
    mf_bytes(path, data, size);
}

int main(void) {
    uint8_t frame[127];
    while (mf_next()) {
        if (mf_is("event", "start")) {
            random_state = (uint64_t)mf_number("seed", 0);
            stack_start((uint16_t)mf_number("id", 0));
        } else if (mf_is("event", "request")) {
            stack_report((uint32_t)mf_number("id", 0));
        } else if (mf_is("event", "timer")) {
            stack_on_timer();
        } else if (mf_is("event", "transmitted")) {
            stack_on_transmitted((int)mf_number("ok", 0));
        } else if (mf_is("event", "frame")) {
            stack_on_frame(frame, mf_bytes("bytes", frame, sizeof frame));
        }
    }
}
