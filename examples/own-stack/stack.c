/* Portable C99, with its own 802.15.4 MAC. It has one bug, which docs/own-stack.md finds. */
#include "stack.h"

enum { CONTROL = 0, SEQUENCE = 2, PAN = 3, TO = 5, FROM = 7 }; /* places in a frame's header */
enum { DISPATCH = 9, NUMBER = 10, READING = 14, END = 18 };    /* and in its payload */
enum { DATA_WITH_ACK = 0x8861, ACK = 0x0002, NOT_6LOWPAN = 0x3f, ACK_BYTES = 5, FCS_BYTES = 2 };
enum { SLOT_US = 320, ACK_WAIT_US = 864, LEAST_SLOTS = 8, MOST_TRIES = 8, QUEUE = 8 };

static enum { IDLE, BACKING_OFF, SENDING, AWAITING_ACK } state;
static uint16_t address;
static uint8_t queue[QUEUE][END];
static unsigned first, waiting, tries;
static uint32_t number;                  /* of a sensor's last packet */
static uint32_t newest[STACK_ADDRESSES]; /* the last number that the root has from each sensor */

static void put(uint8_t *at, int size, uint32_t value) {
    for (; size--; value >>= 8) *at++ = (uint8_t)value;
}

static uint32_t get(const uint8_t *at, int size) {
    return size ? *at | get(at + 1, size - 1) << 8 : 0;
}

static void back_off(void) {
    port_listen(0);
    state = waiting ? BACKING_OFF : IDLE;
    if (waiting) port_start_timer(port_random() % (LEAST_SLOTS << tries) * SLOT_US);
}

static void end_try(int is_acknowledged) {
    if (is_acknowledged || ++tries == MOST_TRIES) first = (first + 1) % QUEUE, waiting--, tries = 0;
    back_off();
}

void stack_start(uint16_t own) {
    address = own;
    port_load("number", &number, sizeof number);
    port_set_address(STACK_PAN, address);
    port_listen(address == STACK_ROOT);
}

void stack_report(uint32_t reading) {
    if (waiting == QUEUE) return;
    uint8_t *frame = queue[(first + waiting++) % QUEUE];
    number++;
    port_save("number", &number, sizeof number);
    put(frame + CONTROL, 2, DATA_WITH_ACK), put(frame + SEQUENCE, 1, number);
    put(frame + PAN, 2, STACK_PAN), put(frame + TO, 2, STACK_ROOT), put(frame + FROM, 2, address);
    put(frame + DISPATCH, 1, NOT_6LOWPAN);
    put(frame + NUMBER, 4, number), put(frame + READING, 4, reading);
    if (state == IDLE) back_off();
}

void stack_on_timer(void) {
    if (state == BACKING_OFF) state = SENDING, port_transmit(queue[first], END);
    else if (state == AWAITING_ACK) end_try(0);
}

void stack_on_transmitted(int was_clear) {
    if (was_clear) state = AWAITING_ACK, port_listen(1), port_start_timer(ACK_WAIT_US);
    else end_try(0);
}

void stack_on_frame(const uint8_t *frame, size_t size) {
    if (size == ACK_BYTES && get(frame + CONTROL, 2) == ACK) {
        if (state == AWAITING_ACK && frame[SEQUENCE] == queue[first][SEQUENCE]) end_try(1);
    } else if (size == END + FCS_BYTES && address == STACK_ROOT) {
        uint32_t from = get(frame + FROM, 2), its_number = get(frame + NUMBER, 4);
        if (from >= STACK_ADDRESSES || its_number <= newest[from]) return;
        newest[from] = its_number;
        port_deliver(get(frame + READING, 4));
    }
}
