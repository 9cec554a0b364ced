#include "debug/unwind-table.h"

#include "debug/module.h"
#include "port.h"

#include <string.h>

/* DWARF's DW_CFA_ instructions. The last three carry an operand in their low six bits. */
enum instruction {
    NOP = 0x00,
    ADVANCE_1 = 0x02,
    ADVANCE_2 = 0x03,
    ADVANCE_4 = 0x04,
    OFFSET_EXTENDED = 0x05,
    RESTORE_EXTENDED = 0x06,
    UNDEFINED = 0x07,
    SAME_VALUE = 0x08,
    REGISTER = 0x09,
    REMEMBER_STATE = 0x0a,
    RESTORE_STATE = 0x0b,
    DEFINE_BASE = 0x0c,
    DEFINE_BASE_REGISTER = 0x0d,
    DEFINE_BASE_OFFSET = 0x0e,
    DEFINE_BASE_EXPRESSION = 0x0f,
    EXPRESSION = 0x10,
    OFFSET_SIGNED = 0x11,
    TOGGLE_SIGNING = 0x2d,
    ARGUMENTS_SIZE = 0x2e,
    ADVANCE = 0x40,
    OFFSET = 0x80,
    RESTORE = 0xc0
};

enum {
    OPERAND_MASK = 0x3f,
    OPERATION_DEREFERENCE = 0x06,
    OPERATION_REGISTER_0 = 0x70,
    RELATIVE_INT32 = 0x1b,       /* how every compiler encodes a function's start */
    UINT32 = 0x03,               /* how every linker encodes the index's length */
    INDEX_RELATIVE_INT32 = 0x3b, /* and its entries */
    MAX_REMEMBERED = 8
};

struct machine {
    const unsigned char *at;
    uintptr_t code_unit, return_register;
    intptr_t data_unit;
    uintptr_t location, pc;
    struct faden__frame_rule rule, initial, remembered[MAX_REMEMBERED];
    size_t depth;
    struct faden__place ignored;
};

const struct faden__frame_rule faden__frame_pointer_rule = {
    .base = {FADEN__FROM_FP, 2 * sizeof(void *)},
    .saved_fp = {FADEN__FROM_BASE, -2 * (intptr_t)sizeof(void *)},
    .return_address = {FADEN__FROM_BASE, -(intptr_t)sizeof(void *)},
};

static int32_t int32_at(const unsigned char *place)
{
    int32_t value;
    memcpy(&value, place, sizeof value);
    return value;
}

static uintptr_t take_varint(struct machine *m, bool is_signed)
{
    uintptr_t value = 0, weight = 1;
    unsigned byte;
    do {
        byte = *m->at++;
        value += (byte & 0x7f) * weight;
        weight <<= 7;
    } while (byte & 0x80);
    return is_signed && (byte & 0x40) ? value - weight : value;
}

static uintptr_t take_unsigned(struct machine *m)
{
    return take_varint(m, false);
}

static intptr_t take_signed(struct machine *m)
{
    return (intptr_t)take_varint(m, true);
}

static uintptr_t take_fixed(struct machine *m, size_t size)
{
    const unsigned char *start = m->at;
    uint16_t half;
    m->at += size;
    if (size != sizeof half)
        return size == 1 ? *start : (uint32_t)int32_at(start);
    memcpy(&half, start, sizeof half);
    return half;
}

static struct faden__place from_register(uintptr_t number, intptr_t offset)
{
    if (number == FADEN__DWARF_SP)
        return (struct faden__place){FADEN__FROM_SP, offset};
    return (struct faden__place){number == FADEN__DWARF_FP ? FADEN__FROM_FP : FADEN__NOT_UNDERSTOOD,
                                 offset};
}

/* Realigned stacks and signal frames need a register, an offset and at most a load. */
static struct faden__place take_expression(struct machine *m, bool *loads)
{
    size_t length = take_unsigned(m);
    const unsigned char *end = m->at + length;
    uintptr_t number = take_fixed(m, 1) - OPERATION_REGISTER_0;
    struct faden__place place = from_register(number, take_signed(m));
    if (loads)
        *loads = m->at + 1 == end && *m->at++ == OPERATION_DEREFERENCE;
    if (m->at != end)
        place.origin = FADEN__NOT_UNDERSTOOD;
    m->at = end;
    return place;
}

static struct faden__place *place_in(struct machine *m, struct faden__frame_rule *rule,
                                     uintptr_t number)
{
    if (number == m->return_register)
        return &rule->return_address;
    return number == FADEN__DWARF_FP ? &rule->saved_fp : &m->ignored;
}

/* Carry out an instruction that says where a register is kept. */
static void place_register(struct machine *m, enum instruction instruction, uintptr_t number)
{
    struct faden__place place = {FADEN__FROM_BASE, 0};
    if (instruction == OFFSET_EXTENDED || instruction == OFFSET_SIGNED)
        place.offset = (intptr_t)take_varint(m, instruction == OFFSET_SIGNED) * m->data_unit;
    else if (instruction == RESTORE_EXTENDED)
        place = *place_in(m, &m->initial, number);
    else if (instruction == EXPRESSION)
        place = take_expression(m, NULL);
    else if (instruction == REGISTER)
        place = (struct faden__place){FADEN__NOT_UNDERSTOOD, (intptr_t)take_unsigned(m)};
    else
        place.origin = instruction == UNDEFINED ? FADEN__NOWHERE : FADEN__IN_REGISTER;
    *place_in(m, &m->rule, number) = place;
}

static bool execute(struct machine *m)
{
    unsigned byte = *m->at++, operand = byte & OPERAND_MASK;
    enum instruction instruction = byte == operand ? byte : byte - operand;

    switch (instruction) {
    case ADVANCE:
        m->location += operand * m->code_unit;
        return true;
    case ADVANCE_1:
    case ADVANCE_2:
    case ADVANCE_4:
        m->location += take_fixed(m, (size_t)1 << (instruction - ADVANCE_1)) * m->code_unit;
        return true;
    case OFFSET:
    case RESTORE:
        place_register(m, instruction == OFFSET ? OFFSET_EXTENDED : RESTORE_EXTENDED, operand);
        return true;
    case OFFSET_EXTENDED:
    case OFFSET_SIGNED:
    case RESTORE_EXTENDED:
    case UNDEFINED:
    case SAME_VALUE:
    case REGISTER:
    case EXPRESSION:
        place_register(m, instruction, take_unsigned(m));
        return true;
    case DEFINE_BASE:
    case DEFINE_BASE_REGISTER:
        m->rule.base = from_register(take_unsigned(m), m->rule.base.offset);
        m->rule.base_is_stored = false;
        if (instruction == DEFINE_BASE)
            m->rule.base.offset = (intptr_t)take_unsigned(m);
        return true;
    case DEFINE_BASE_OFFSET:
        m->rule.base.offset = (intptr_t)take_unsigned(m);
        return true;
    case DEFINE_BASE_EXPRESSION:
        m->rule.base = take_expression(m, &m->rule.base_is_stored);
        return true;
    case REMEMBER_STATE:
        if (m->depth == MAX_REMEMBERED)
            return false;
        m->remembered[m->depth++] = m->rule;
        return true;
    case RESTORE_STATE:
        if (m->depth == 0)
            return false;
        m->rule = m->remembered[--m->depth];
        return true;
    case ARGUMENTS_SIZE:
        take_unsigned(m);
        return true;
    case TOGGLE_SIGNING:
    case NOP:
        return true;
    }
    return false;
}

/* Run what follows the augmentation data at m->at, to the end of record or until past pc. */
static bool run_record(struct machine *m, const unsigned char *record)
{
    const unsigned char *end = record + 4 + int32_at(record);
    size_t augmentation_size = take_unsigned(m);
    m->at += augmentation_size;
    while (m->at < end && m->location <= m->pc)
        if (!execute(m))
            return false;
    return true;
}

/* A function's record (an FDE) points back to one that many share (a CIE), which runs first. */
static bool follow_record(const unsigned char *record, uintptr_t pc, struct faden__frame_rule *rule)
{
    const unsigned char *shared = record + 4 - int32_at(record + 4);
    const char *augmentation = (const char *)shared + 9;
    uintptr_t start = (uintptr_t)(record + 8) + (uintptr_t)int32_at(record + 8);
    if (augmentation[0] != 'z' || pc - start >= (uint32_t)int32_at(record + 12))
        return false;

    struct machine m = {.at = shared + 10 + strlen(augmentation), .location = start, .pc = pc};
    m.rule.base.origin = FADEN__NOT_UNDERSTOOD;
    m.code_unit = take_unsigned(&m);
    m.data_unit = take_signed(&m);
    m.return_register = take_unsigned(&m);
    if (!run_record(&m, shared))
        return false;
    m.initial = m.rule;
    m.at = record + 16;
    if (!run_record(&m, record))
        return false;
    *rule = m.rule;
    rule->function = start;
    return true;
}

/* The index is a header of 12 bytes, and sorted pairs of offsets: a function's, and its record's.
 */
static const unsigned char *find_record(const unsigned char *index, uintptr_t pc)
{
    if (index[1] != RELATIVE_INT32 || index[2] != UINT32 || index[3] != INDEX_RELATIVE_INT32)
        return NULL;
    const unsigned char *pairs = index + 12;
    size_t low = 0, high = (uint32_t)int32_at(index + 8);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if ((uintptr_t)index + (uintptr_t)int32_at(pairs + 8 * middle) <= pc)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? index + int32_at(pairs + 8 * (low - 1) + 4) : NULL;
}

struct query {
    uintptr_t pc;
    struct faden__frame_rule *rule;
};

static void search_module(const struct dl_phdr_info *module, void *argument)
{
    const struct query *query = argument;
    const unsigned char *record = NULL;
    for (size_t i = 0; i < module->dlpi_phnum; i++)
        if (module->dlpi_phdr[i].p_type == PT_GNU_EH_FRAME)
            record = find_record(faden__segment_start(module, &module->dlpi_phdr[i]), query->pc);
    if (!record || !follow_record(record, query->pc, query->rule))
        *query->rule = faden__frame_pointer_rule;
}

bool faden__frame_rule_at(uintptr_t pc, struct faden__frame_rule *rule)
{
    return faden__with_module(pc, search_module, &(struct query){pc, rule});
}
