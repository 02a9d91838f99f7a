// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MAX_ENUMERATED, MAX_STRING_BYTES, VIEW_CALL_GAS} from "../Limits.sol";
import {ATTRIBUTE_TAG, METER_TAG, TEXT_TAG} from "../Slots.sol";
import {PERMIT, STRING_KIND} from "./Format.sol";

// Memory while a program runs:
//
//   0x40 heap top | 0x80 last charge | 0xa0 reads done | 0xc0 reads defined | 0xe0 frame | clauses | heap
//
// Remembered reads fill the frame from its start, and the value stack fills it from its end.
uint256 constant LAST_CHARGE = 0x80;
uint256 constant READS_DONE = 0xa0;
uint256 constant READS_DEFINED = 0xc0;
uint256 constant FRAME = 0xe0;

uint256 constant READ_VALUE_SELECTOR = 0x0057245c;
uint256 constant CAUSE_MISSING_PARAMETER = 7;
uint256 constant CAUSE_CLAUSE_FAILED = 8;

/// @notice Runs validated clauses; `Format.sol` lists the instructions.
/// @dev Caveats: it takes over all memory and ends the call. It is one block because Yul functions cannot be
/// shared between blocks. The caller is taken to be the context.
library Interpreter {
    /// @param first Where the clauses start in memory, which is where the frame ends.
    /// @param last Where they end. The three words from `LAST_CHARGE` must be zero.
    function run(uint256 first, uint256 last) internal view {
        assembly {
            mstore(0x40, last)
            let clause := 0
            for { let at := first } lt(at, last) { clause := add(clause, 1) } {
                // A short length is read here, since a call to `span` would cost every clause 40 gas.
                let start := add(at, 1)
                switch lt(byte(0, mload(at)), 0x80)
                case 0 { start, at := span(at) }
                default { at := add(start, byte(0, mload(at))) }
                let value, defined := term(start, at, sub(first, 0x20))
                if iszero(and(defined, eq(value, 1))) { deny(CAUSE_CLAUSE_FAILED, clause) }
            }
            permit()

            // ---- Terms. The top of the stack is `top`; the rest lies above `sp`.

            function term(at, end, sp) -> top, defined {
                defined := 1
                for {} and(lt(at, end), defined) {} {
                    let op := byte(0, mload(at))
                    if lt(op, 0x30) {
                        mstore(sp, top)
                        sp := sub(sp, 0x20)
                        if gt(op, 0x20) {
                            at, top, defined := source(op, add(at, 1))
                            continue
                        }
                        top := shr(sub(256, shl(3, op)), mload(add(at, 1)))
                        at := add(add(at, 1), op)
                        // Most constants are there to be compared for equality: do so without another turn.
                        if and(eq(byte(0, mload(at)), 0x31), lt(at, end)) {
                            sp := add(sp, 0x20)
                            top := eq(mload(sp), top)
                            at := add(at, 1)
                        }
                        continue
                    }
                    if lt(op, 0x40) {
                        sp := add(sp, 0x20)
                        at := add(at, 1)
                        switch op
                        case 0x31 { top := eq(mload(sp), top) }
                        case 0x30 { top := iszero(gt(mload(sp), top)) }
                        case 0x32 { top := iszero(lt(mload(sp), top)) }
                        default { top, defined := binary(op, mload(sp), top) }
                        continue
                    }
                    switch shr(4, op)
                    case 4 {
                        mstore(sp, top)
                        sp := sub(sp, 0x20)
                        top, at := span(add(at, 1))
                        switch op
                        case 0x42 { top, defined := once(top, at, sp) }
                        default { top, defined := connective(top, at, sp, eq(op, 0x40)) }
                    }
                    case 5 { at, top, defined := unary(op, add(at, 1), top) }
                    case 6 {
                        sp := add(sp, 0x20)
                        at, top, defined := pair(op, add(at, 1), mload(sp), top)
                    }
                    default {
                        mstore(sp, top)
                        switch op
                        case 0x70 {
                            let n := byte(6, mload(at))
                            sp := add(sp, shl(5, n))
                            top, defined := viewCall(add(at, 1), sp)
                            at := add(add(at, 7), n)
                        }
                        default {
                            let n := shr(240, mload(add(at, 1)))
                            top := newList(n)
                            mcopy(add(top, 0x20), sp, shl(5, n))
                            sp := add(sp, shl(5, sub(n, 1)))
                            at := add(at, 3)
                        }
                    }
                }
            }

            // ANY stops at the first true term, and GATE at the first that is not true.
            function connective(at, end, sp, isAny) -> value, defined {
                defined := 1
                for {} lt(at, end) {} {
                    value, at := span(at)
                    let known
                    value, known := term(value, at, sp)
                    if eq(isAny, and(known, eq(value, 1))) {
                        value := isAny
                        defined := 1
                        leave
                    }
                    defined := and(defined, known)
                }
                value := iszero(isAny)
            }

            function once(at, end, sp) -> value, defined {
                let index := byte(0, mload(at))
                if iszero(and(shr(index, mload(READS_DONE)), 1)) {
                    value, defined := term(add(at, 1), end, sp)
                    mstore(add(FRAME, shl(5, index)), value)
                    mstore(READS_DONE, or(mload(READS_DONE), shl(index, 1)))
                    mstore(READS_DEFINED, or(mload(READS_DEFINED), shl(index, defined)))
                    leave
                }
                value := mload(add(FRAME, shl(5, index)))
                defined := and(shr(index, mload(READS_DEFINED)), 1)
            }

            // ---- Instructions, by their effect on the stack. The commonest come first.

            function source(op, at) -> next, value, defined {
                next := at
                defined := 1
                switch op
                case 0x22 {
                    // `stored`, spelled out for the commonest read of all.
                    mstore(0x00, calldataload(0x00))
                    mstore(0x20, or(ATTRIBUTE_TAG, shr(240, mload(at))))
                    value := load(keccak256(0x00, 0x40))
                    defined := gt(value, 0)
                    value := sub(value, 1)
                    if eq(value, not(1)) { value, defined := stored(calldataload(0x00), at) }
                    next := add(at, 2)
                }
                case 0x23 {
                    next := add(at, 2)
                    let kind := byte(0, mload(at))
                    let tuple := add(calldataload(0x60), 4)
                    // A whole word has no bits to check, only its bounds.
                    if eq(kind, 32) {
                        let head := add(tuple, shl(5, byte(1, mload(at))))
                        value := calldataload(head)
                        defined := iszero(gt(add(head, 0x20), calldataload(0x80)))
                        leave
                    }
                    value, defined := argument(kind, tuple, byte(1, mload(at)))
                }
                case 0x21 {
                    value := mul(shr(240, mload(at)), exp(10, byte(2, mload(at))))
                    next := add(at, 3)
                }
                case 0x24 { value := calldataload(0x00) }
                case 0x25 { value := timestamp() }
                case 0x26 { value := number() }
                case 0x27 { value := chainid() }
                case 0x28 { value := calldataload(0x40) }
                case 0x29 { value := calldataload(0x20) }
                case 0x2a {
                    next := add(add(at, 2), shl(1, byte(1, mload(at))))
                    value, defined := field(byte(0, mload(at)), add(at, 2), sub(next, 2))
                }
                case 0x2b {
                    let length := shr(240, mload(at))
                    value := newText(length)
                    mcopy(add(value, 0x20), add(at, 2), length)
                    next := add(add(at, 2), length)
                }
                case 0x2c {
                    let width := byte(0, mload(at))
                    value := newList(shr(240, mload(add(at, 1))))
                    next := add(at, 3)
                    for { let item := add(value, 0x20) } lt(item, mload(0x40)) { item := add(item, 0x20) } {
                        mstore(item, read(next, width))
                        next := add(next, width)
                    }
                }
                default {
                    value, defined := requestParameter(byte(0, mload(at)), mload(add(at, 1)))
                    if iszero(defined) { deny(CAUSE_MISSING_PARAMETER, mload(add(at, 1))) }
                    if eq(op, 0x2e) { value := 1 }
                    next := add(at, 33)
                }
            }

            function binary(op, a, b) -> value, defined {
                defined := 1
                switch op
                case 0x33 { value := lt(a, b) }
                case 0x34 { value := gt(a, b) }
                case 0x35 { value := iszero(eq(a, b)) }
                case 0x3b { value := inSet(a, b) }
                case 0x36 {
                    value := add(a, b)
                    defined := iszero(lt(value, a))
                }
                case 0x37 {
                    value := sub(a, b)
                    defined := iszero(lt(a, b))
                }
                case 0x38 {
                    value := mul(a, b)
                    defined := or(iszero(a), eq(div(value, a), b))
                }
                case 0x39 {
                    value := div(a, b)
                    defined := gt(b, 0)
                }
                default {
                    value := mod(a, b)
                    defined := gt(b, 0)
                }
            }

            function unary(op, at, a) -> next, value, defined {
                next := add(at, 2)
                defined := 1
                switch op
                case 0x50 {
                    let width := byte(0, mload(at))
                    next := add(add(at, 3), mul(width, shr(240, mload(add(at, 1)))))
                    let shift := sub(256, shl(3, width))
                    for { at := add(at, 3) } lt(at, next) { at := add(at, width) } {
                        if eq(a, shr(shift, mload(at))) {
                            value := 1
                            leave
                        }
                    }
                }
                case 0x51 {
                    value := iszero(a)
                    next := at
                }
                case 0x52 { value, defined := stored(a, at) }
                case 0x53 { value := gt(load(attributeSlot(a, at)), 0) }
                case 0x54 { value := attributeSlot(a, at) }
                case 0x55 {
                    value, defined := stored(a, at)
                    if defined { value := textOf(value) }
                }
                case 0x56 {
                    value := used(a, at)
                    next := add(at, 7)
                }
                case 0x57 {
                    value := hash(a, byte(0, mload(at)))
                    next := add(at, 1)
                }
                default {
                    next := at
                    switch op
                    case 0x58 { value := resourceNamed(a) }
                    case 0x59 { value := wordOf(a) }
                    default { value, defined := enumerate(a) }
                }
            }

            function pair(op, at, a, b) -> next, value, defined {
                next := at
                defined := 1
                switch op
                case 0x62 {
                    value := newText(add(mload(a), mload(b)))
                    mcopy(add(value, 0x20), add(a, 0x20), mload(a))
                    mcopy(add(add(value, 0x20), mload(a)), add(b, 0x20), mload(b))
                }
                case 0x63 { value := inList(a, b) }
                case 0x64 { value := subset(a, b, 0) }
                case 0x65 { value := subset(a, b, 1) }
                case 0x66 { if subset(a, b, 0) { value := subset(b, a, 0) } }
                case 0x67 {
                    defined := charge(a, at, b)
                    value := 1
                    next := add(at, 7)
                }
                default {
                    value, defined := stored(a, at)
                    if and(defined, eq(op, 0x61)) { value := textOf(value) }
                    if iszero(defined) { value := b }
                    defined := 1
                    next := add(at, 2)
                }
            }

            // ---- The context's storage, as `Slots.sol` lays it out. `at` points to an id.

            function load(slot) -> word {
                mstore(0x00, READ_VALUE_SELECTOR)
                mstore(0x20, slot)
                // Only a want of gas fails here. Use up the rest, so that the context can tell.
                if iszero(staticcall(gas(), caller(), 0x1c, 0x24, 0x00, 0x20)) { invalid() }
                word := mload(0x00)
            }

            function attributeSlot(entity, at) -> slot { slot := hash(entity, or(ATTRIBUTE_TAG, shr(240, mload(at)))) }

            function stored(entity, at) -> value, present {
                let slot := attributeSlot(entity, at)
                let word := load(slot)
                present := gt(word, 0)
                value := sub(word, 1)
                if iszero(not(word)) { value := load(add(slot, 1)) }
            }

            function inSet(element, slot) -> found { found := gt(load(hash(element, slot)), 0) }

            function enumerate(slot) -> list, defined {
                let size := load(slot)
                if gt(size, MAX_ENUMERATED) { leave }
                list := newList(size)
                loadWords(slot, list)
                defined := 1
            }

            // Fills the newest object on the heap from the slots after `slot`.
            function loadWords(slot, object) {
                for { let to := add(object, 0x20) } lt(to, mload(0x40)) { to := add(to, 0x20) } {
                    slot := add(slot, 1)
                    mstore(to, load(slot))
                }
            }

            function textOf(word) -> text {
                if shr(255, word) {
                    let slot := hash(word, TEXT_TAG)
                    text := newText(load(slot))
                    loadWords(slot, text)
                    leave
                }
                let length := 0
                for {} gt(shr(shl(3, length), word), 0xff) {} { length := add(length, 1) }
                text := newText(length)
                mstore(add(text, 0x20), shl(sub(256, shl(3, length)), word))
            }

            function used(entity, at) -> count {
                let word := load(hash(hash(entity, shr(240, mload(at))), METER_TAG))
                if eq(shr(216, word), period(at)) { count := shr(40, shl(40, word)) }
            }

            function period(at) -> index { index := and(div(timestamp(), read(add(at, 2), 5)), 0xffffffffff) }

            // Charges form a list on the heap: meter, word, the charge before.
            function charge(entity, at, amount) -> fits {
                let count := add(used(entity, at), amount)
                fits := iszero(shr(216, or(amount, count)))
                if fits {
                    let entry := allocate(0x60)
                    mstore(entry, hash(entity, shr(240, mload(at))))
                    mstore(add(entry, 0x20), or(shl(216, period(at)), count))
                    mstore(add(entry, 0x40), mload(LAST_CHARGE))
                    mstore(LAST_CHARGE, entry)
                }
            }

            // ---- The protected call's arguments. Its data ends where the request starts.

            function narrow(kind, word) -> value, canonical {
                value := word
                if lt(kind, 33) {
                    canonical := iszero(shr(add(shl(3, kind), iszero(kind)), word))
                    leave
                }
                value := shr(sub(512, shl(3, kind)), word)
                canonical := iszero(shl(sub(shl(3, kind), 256), word))
            }

            function argument(kind, tuple, index) -> value, defined {
                if eq(kind, STRING_KIND) {
                    tuple, defined := follow(tuple, index)
                    if defined { value, defined := stringArgument(tuple) }
                    leave
                }
                let head := add(tuple, shl(5, index))
                if gt(add(head, 0x20), calldataload(0x80)) { leave }
                value, defined := narrow(kind, calldataload(head))
            }

            function field(kind, at, lastIndex) -> value, defined {
                let tuple := add(calldataload(0x60), 4)
                for {} lt(at, lastIndex) { at := add(at, 2) } {
                    tuple, defined := follow(tuple, shr(240, mload(at)))
                    if iszero(defined) { leave }
                }
                value, defined := argument(kind, tuple, shr(240, mload(at)))
            }

            function follow(tuple, index) -> to, defined {
                let head := add(tuple, shl(5, index))
                let end := calldataload(0x80)
                let offset := calldataload(head)
                if or(gt(add(head, 0x20), end), or(gt(offset, end), and(offset, 31))) { leave }
                to := add(tuple, offset)
                defined := iszero(gt(add(to, 0x20), end))
            }

            function stringArgument(at) -> text, defined {
                let length := calldataload(at)
                let end := calldataload(0x80)
                if gt(length, end) { leave }
                if gt(add(add(at, 0x20), padded(length)), end) { leave }
                text := newText(length)
                calldatacopy(add(text, 0x20), add(at, 0x20), padded(length))
                defined := cleanlyPadded(text)
            }

            // ---- Request parameters: (type:1 name:32 length:4 value)*

            function requestParameter(valueType, name) -> value, found {
                let at := calldataload(0x80)
                let entry := 0
                for {} lt(at, calldatasize()) { at := add(add(at, 37), lengthAt(add(at, 33))) } {
                    if eq(calldataload(add(at, 1)), name) {
                        if entry { leave }
                        entry := at
                    }
                }
                if or(gt(at, calldatasize()), iszero(entry)) { leave }
                if iszero(eq(byte(0, calldataload(entry)), valueType)) { leave }
                value, found := requestValue(valueType, add(entry, 37), lengthAt(add(entry, 33)))
            }

            function requestValue(valueType, at, length) -> value, valid {
                switch valueType
                case 3 {
                    value := requestText(at, length)
                    valid := 1
                }
                case 6 { value, valid := requestStrings(at, add(at, length)) }
                default {
                    // bool is kind 0, the two address types are kind 20, and the two uint types kind 32.
                    let kind := byte(valueType, 0x0000200014200014000000000000000000000000000000000000000000000000)
                    if lt(valueType, 5) {
                        if eq(length, 0x20) { value, valid := narrow(kind, calldataload(at)) }
                        leave
                    }
                    if or(and(length, 31), gt(shr(5, length), MAX_ENUMERATED)) { leave }
                    value := newList(shr(5, length))
                    calldatacopy(add(value, 0x20), at, length)
                    for { at := add(value, 0x20) } lt(at, mload(0x40)) { at := add(at, 0x20) } {
                        if shr(shl(3, kind), mload(at)) { leave }
                    }
                    valid := 1
                }
            }

            function requestStrings(start, end) -> list, valid {
                let size := 0
                let at := start
                for {} lt(at, end) { at := add(add(at, 4), lengthAt(at)) } { size := add(size, 1) }
                if or(gt(at, end), gt(size, MAX_ENUMERATED)) { leave }
                list := newList(size)
                for { let item := list } lt(start, end) { start := add(add(start, 4), lengthAt(start)) } {
                    item := add(item, 0x20)
                    mstore(item, wordOf(requestText(add(start, 4), lengthAt(start))))
                }
                valid := 1
            }

            function requestText(at, length) -> text {
                text := newText(length)
                calldatacopy(add(text, 0x20), at, length)
            }

            function lengthAt(at) -> length { length := shr(224, calldataload(at)) }

            // ---- View calls. `operands` holds the contract, and the arguments lie below it.

            function viewCall(at, operands) -> value, defined {
                let input := mload(0x40)
                let size := encodeCall(at, operands, input)
                if iszero(size) { leave }
                if shr(160, mload(operands)) { leave }
                let before := gas()
                if iszero(staticcall(VIEW_CALL_GAS, mload(operands), input, size, 0x00, 0x40)) {
                    // A call that the sender starved is no answer: were it undefined, gas estimates would find it.
                    if and(lt(before, add(VIEW_CALL_GAS, shr(4, VIEW_CALL_GAS))), lt(gas(), shr(3, before))) {
                        invalid()
                    }
                    leave
                }
                value, defined := reply(byte(4, mload(at)))
            }

            // The size is 0 if an argument does not fit its type.
            function encodeCall(at, operands, input) -> size {
                mstore(input, mload(at))
                let heads := add(input, 4)
                let n := byte(5, mload(at))
                let tail := add(heads, shl(5, n))
                for { let i := 0 } lt(i, n) { i := add(i, 1) } {
                    let kind := byte(0, mload(add(add(at, 6), i)))
                    let word := mload(sub(operands, shl(5, add(i, 1))))
                    switch kind
                    case 65 {
                        mcopy(tail, word, add(mload(word), 0x20))
                        mstore(add(add(tail, 0x20), mload(word)), 0)
                        word := sub(tail, heads)
                        tail := add(add(tail, 0x20), padded(mload(tail)))
                    }
                    default {
                        if shr(add(shl(3, sub(kind, shl(5, gt(kind, 32)))), iszero(kind)), word) { leave }
                        if gt(kind, 32) { word := shl(sub(512, shl(3, kind)), word) }
                    }
                    mstore(add(heads, shl(5, i)), word)
                }
                size := sub(tail, input)
            }

            // The reply's first two words are in scratch memory.
            function reply(kind) -> value, defined {
                if lt(kind, STRING_KIND) {
                    if eq(returndatasize(), 0x20) { value, defined := narrow(kind, mload(0x00)) }
                    leave
                }
                let length := mload(0x20)
                if or(gt(length, MAX_STRING_BYTES), iszero(eq(mload(0x00), 0x20))) { leave }
                if iszero(eq(returndatasize(), add(padded(length), 0x40))) { leave }
                value := newText(length)
                returndatacopy(add(value, 0x20), 0x40, padded(length))
                defined := cleanlyPadded(value)
            }

            // ---- Texts and lists: a length, then the contents.

            function allocate(size) -> object {
                object := mload(0x40)
                mstore(0x40, add(object, size))
            }

            function newText(length) -> text {
                text := allocate(add(padded(length), 0x20))
                mstore(text, length)
            }

            function newList(size) -> list {
                list := allocate(shl(5, add(size, 1)))
                mstore(list, size)
            }

            function padded(length) -> size { size := and(add(length, 31), not(31)) }

            function cleanlyPadded(text) -> clean {
                let length := mload(text)
                clean := iszero(read(add(add(text, 0x20), length), sub(padded(length), length)))
            }

            function wordOf(text) -> word {
                let length := mload(text)
                switch lt(length, 32)
                case 1 { word := or(shl(shl(3, length), 1), read(add(text, 0x20), length)) }
                default { word := or(keccak256(add(text, 0x20), length), shl(255, 1)) }
            }

            function resourceNamed(text) -> entity {
                let value, isNumeral := numeral(add(text, 0x20), mload(text))
                switch isNumeral
                case 0 { entity := hash(wordOf(text), 3) }
                default { entity := hash(value, 2) }
            }

            // Decimal digits with no leading zero, within 256 bits.
            function numeral(at, length) -> value, valid {
                if or(iszero(length), and(gt(length, 1), eq(byte(0, mload(at)), 0x30))) { leave }
                for { let end := add(at, length) } lt(at, end) { at := add(at, 1) } {
                    let digit := sub(byte(0, mload(at)), 0x30)
                    if or(gt(digit, 9), gt(value, div(not(digit), 10))) { leave }
                    value := add(mul(value, 10), digit)
                }
                valid := 1
            }

            function inList(element, list) -> found {
                for { let at := add(list, shl(5, mload(list))) } gt(at, list) { at := sub(at, 0x20) } {
                    if eq(mload(at), element) {
                        found := 1
                        leave
                    }
                }
            }

            function subset(part, whole, wholeIsStored) -> within {
                within := 1
                for { let at := add(part, shl(5, mload(part))) } and(within, gt(at, part)) { at := sub(at, 0x20) } {
                    switch wholeIsStored
                    case 0 { within := inList(mload(at), whole) }
                    default { within := inSet(mload(at), whole) }
                }
            }

            // ---- Reading the program, and answering.

            function read(at, width) -> value { value := shr(sub(256, shl(3, width)), mload(at)) }

            // The bytes that a length at `at` covers.
            function span(at) -> start, finish {
                let length := byte(0, mload(at))
                start := add(at, 1)
                if gt(length, 0x7f) {
                    length := and(shr(240, mload(at)), 0x7fff)
                    start := add(at, 2)
                }
                finish := add(start, length)
            }

            function hash(a, b) -> digest {
                mstore(0x00, a)
                mstore(0x20, b)
                digest := keccak256(0x00, 0x40)
            }

            function deny(cause, detail) {
                mstore(0x00, cause)
                mstore(0x20, detail)
                return(0x00, 0x40)
            }

            function permit() {
                let answer := mload(0x40)
                mstore(answer, PERMIT)
                let size := 0x20
                for { let entry := mload(LAST_CHARGE) } entry { entry := mload(add(entry, 0x40)) } {
                    mcopy(add(answer, size), entry, 0x40)
                    size := add(size, 0x40)
                }
                return(answer, size)
            }
        }
    }
}
