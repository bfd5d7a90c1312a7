-- Shows the type and the fields of each Motefield message in a capture of 802.15.4 frames:
--
--     wireshark -X lua_script:frames.lua frames.pcap
--
-- It uses no bit operators, which differ between the versions of Lua that Wireshark has had.

local MESSAGES = {}

local PAN = 0x4D46
local THESIS_FRAME, WHOLE, FRAGMENT = 0x3C, 0x3D, 0x3E
local TICKS_PER_S = 32768

local motefield = Proto("motefield", "Motefield")
local header = {
  type = ProtoField.string("motefield.type", "Type"),
  life = ProtoField.uint32("motefield.life", "Life of the sender"),
  seq = ProtoField.uint32("motefield.seq", "Number of the message"),
  fragment = ProtoField.uint8("motefield.fragment", "Fragment"),
  fragments = ProtoField.uint8("motefield.fragments", "Fragments"),
  charge = ProtoField.double("motefield.charge", "Share of a full battery"),
  battery_j = ProtoField.double("motefield.battery_j", "Battery in joules"),
  timestamp_s = ProtoField.double("motefield.timestamp_s", "Clock of the sender"),
  field = ProtoField.string("motefield.field", "Field"),
  bytes = ProtoField.bytes("motefield.bytes", "Bytes"),
}

-- The fields of every message, by their names in a filter.

local MAKERS = {
  int = ProtoField.int64, float = ProtoField.double, fixed = ProtoField.double,
  bool = ProtoField.bool, str = ProtoField.string, bytes = ProtoField.bytes,
}
local fields, by_name = {}, {}

local function declare(shape)
  if MAKERS[shape.form] and not fields[shape.key] then
    fields[shape.key] = MAKERS[shape.form]("motefield.message." .. shape.key, shape.label)
  end
  for _, part in ipairs(shape) do declare(part) end
end

for _, message in ipairs(MESSAGES) do
  by_name[message.name] = message
  declare(message.shape)
end
local all = {}
for _, field in pairs(header) do all[#all + 1] = field end
for _, field in pairs(fields) do all[#all + 1] = field end
motefield.fields = all

-- A reader gives the next bytes of a buffer.

local Reader = {}
Reader.__index = Reader

local function reader_of(buffer, at)
  return setmetatable({buffer = buffer, at = at}, Reader)
end

function Reader:take(count)
  self.at = self.at + count
  return self.buffer(self.at - count, count)
end

function Reader:byte() return self:take(1):uint() end

function Reader:since(at)
  return self.at > at and self.buffer(at, self.at - at) or self.buffer(0, 0)
end

function Reader:data(count)
  return count > 0 and self:take(count):raw() or ""
end

local function undeclared(name) return {name = name, shape = {form = "any"}} end

-- 802.15.4: no tags, and seven bits to a byte.

function Reader:count()
  local number, scale = 0, 1.0
  repeat
    local byte = self:byte()
    number, scale = number + byte % 128 * scale, scale * 128
  until byte < 128
  return math.floor(number)
end

function Reader:signed()
  local first = self:byte()
  local half = math.floor(first % 128 / 2) + (first >= 128 and 64.0 * self:count() or 0)
  return first % 2 == 1 and -half - 1 or half
end

function Reader:exact_signed()
  local first = self:byte()
  local half, byte, shift = UInt64.new(math.floor(first % 128 / 2)), first, 6
  while byte >= 128 do
    byte = self:byte()
    half, shift = half + UInt64.new(byte % 128):lshift(shift), shift + 7
  end
  local number = Int64.new(half:lower(), half:higher())
  return first % 2 == 1 and -number - 1 or number
end

local packed = {}
function packed.int(reader) return reader:exact_signed() end
function packed.fixed(reader, shape) return reader:signed() / shape.per_unit end
function packed.float(reader) return reader:take(8):le_float() end
function packed.bool(reader) return reader:byte() ~= 0 end
function packed.str(reader) return reader:data(reader:count()) end
packed.bytes = packed.str
function packed.is_absent(reader) return reader:byte() == 0 end
function packed.length(reader, shape) return shape.form == "list" and reader:count() or #shape end
function packed.body(reader)
  local number = reader:count()
  if number < #MESSAGES then return MESSAGES[number + 1] end
  if number == #MESSAGES then return {name = "Bytes", shape = {form = "plain"}} end
  local name = packed.str(reader)
  reader:count()
  return undeclared(name)
end

-- The thesis's radio: msgpack.

local SIZES = {[0xc4] = 1, [0xc5] = 2, [0xd9] = 1, [0xda] = 2, [0xdc] = 2, [0xde] = 2}

local function size_of(reader, modulus)
  local tag = reader:byte()
  return SIZES[tag] and reader:take(SIZES[tag]):uint() or tag % modulus
end

local tagged = {}
function tagged.int(reader)
  local tag = reader:byte()
  if tag < 0x80 or tag >= 0xe0 then return Int64.new(tag < 0x80 and tag or tag - 256) end
  local bytes = reader:take(math.floor(2 ^ (tag % 4)))
  if tag >= 0xd0 and bytes:len() < 8 then return Int64.new(bytes:int()) end
  return bytes:len() < 8 and Int64.new(bytes:uint()) or bytes:int64()
end
function tagged.float(reader)
  if reader.buffer(reader.at, 1):uint() ~= 0xcb then return tagged.int(reader):tonumber() end
  return reader:take(9)(1, 8):float()
end
tagged.fixed = tagged.float
function tagged.bool(reader) return reader:byte() == 0xc3 end
function tagged.str(reader) return reader:data(size_of(reader, 32)) end
tagged.bytes = tagged.str
function tagged.is_absent(reader)
  return reader.buffer(reader.at, 1):uint() == 0xc0 and reader:byte()
end
function tagged.length(reader) return size_of(reader, 16) end
function tagged.message(reader)
  local name = tagged.str(reader)
  return by_name[name] or undeclared(name)
end
function tagged.body(reader)
  local message = tagged.message(reader)
  size_of(reader, 32)
  return message
end

-- The fields of a type that was not declared are msgpack on both radios. Each value is shown as
-- text, such as "votes.0=3". `path` is nil for the whole message.

local function scalar(reader, tag)
  if tag == 0xc0 or tag == 0xc2 or tag == 0xc3 then
    return ({[0xc0] = "null", [0xc2] = "false", [0xc3] = "true"})[reader:byte()]
  elseif tag == 0xcb then
    return string.format("%.14g", tagged.float(reader))
  elseif tag == 0xcf then -- may be too large for a signed number
    return tostring(reader:take(9)(1, 8):uint64())
  elseif tag == 0xd7 then -- a time
    return string.format("%.14g", reader:take(10)(2, 8):float())
  elseif tag == 0xc4 or tag == 0xc5 then
    return Struct.tohex(tagged.bytes(reader), true)
  elseif tag >= 0xa0 and tag < 0xc0 or tag == 0xd9 or tag == 0xda then
    return tagged.str(reader)
  end
  return tostring(tagged.int(reader))
end

local function show_any(tree, reader, path, found)
  local from, tag = reader.at, reader.buffer(reader.at, 1):uint()
  local is_map = tag >= 0x80 and tag < 0x90 or tag == 0xde
  if is_map or tag >= 0x90 and tag < 0xa0 or tag == 0xdc then
    for i = 1, tagged.length(reader) do
      local name = is_map and tagged.str(reader) or tostring(i - 1)
      show_any(tree, reader, path and path .. "." .. name or name, found)
    end
  elseif path then
    local text = path .. "=" .. scalar(reader, tag)
    tree:add(header.field, reader:since(from), text)
    found.has_times = found.has_times or tag == 0xd7
  else
    local length = #tagged.bytes(reader)
    tree:add(header.bytes, reader:since(reader.at - length))
  end
end

-- Adds a value to the tree. `found.name` becomes that of the message within a parcel.

local function show(tree, reader, form, shape, found)
  local from = reader.at
  if shape.form == "any" then
    show_any(tree, reader, nil, found)
  elseif shape.form == "bytes" or shape.form == "plain" then
    local length = #form.bytes(reader)
    tree:add(fields[shape.key] or header.bytes, reader:since(reader.at - length))
  elseif MAKERS[shape.form] then
    local value = form[shape.form](reader, shape)
    tree:add(fields[shape.key], reader:since(from), value)
  elseif shape.form == "optional" then
    if not form.is_absent(reader) then show(tree, reader, form, shape[1], found) end
  elseif shape.form == "body" then
    local message = form.body(reader)
    found.name = message.name
    show(tree, reader, form, message.shape, found)
  else
    local length = form.length(reader, shape)
    local branch = tree:add(reader.buffer(0, 0), shape.label)
    for i = 1, shape.form == "list" and length or #shape do
      show(branch, reader, form, shape.form == "list" and shape[1] or shape[i], found)
    end
  end
end

local function show_message(tree, reader, form, message)
  local found = {name = message.name}
  show(tree, reader, form, message.shape, found)
  if message.stamped or found.has_times then
    if form == tagged then size_of(reader, 32) end
    local stamp = reader:take(4)
    tree:add(header.timestamp_s, stamp, stamp:uint() / TICKS_PER_S)
  end
  return found.name
end

local function dissect_thesis_frame(tree, reader)
  reader:byte()
  tagged.int(reader)
  tree:add(header.life, tagged.int(reader):tonumber())
  tree:add(header.seq, tagged.int(reader):tonumber())
  if not tagged.is_absent(reader) then tagged.int(reader) end
  tree:add(header.battery_j, tagged.float(reader))
  return show_message(tree, reader, tagged, tagged.message(reader))
end

-- A parcel's first fragment is long enough to hold the type of the message within it, as a rule.

local function name_in(data)
  local reader = reader_of(ByteArray.new(data, true):tvb("First fragment"), 0)
  local message, found = packed.body(reader), {}
  local nowhere = {}
  function nowhere.add() return nowhere end
  pcall(show, nowhere, reader, packed, message.shape, found)
  return found.name or message.name
end

local unfinished = {}
function motefield.init() unfinished = {} end

local function dissect_data_frame(tree, reader, start, sender)
  local index, count = 0, 1
  if start == FRAGMENT then index, count = reader:byte(), reader:byte() end
  local life, seq = math.floor(reader:count() / 2), reader:count()
  tree:add(header.life, life)
  tree:add(header.seq, seq)
  tree:add(header.charge, reader:take(2):le_uint() / 0xFFFF)
  if count == 1 then return show_message(tree, reader, packed, packed.body(reader)), "" end
  tree:add(header.fragment, index + 1)
  tree:add(header.fragments, count)
  local key = table.concat({sender, life, seq}, " ")
  local fragments = unfinished[key] or {}
  unfinished[key], fragments[index + 1] = fragments, reader:data(reader.buffer:len() - reader.at)
  local which = string.format(", fragment %d of %d", index + 1, count)
  if index + 1 < count or #fragments < count then
    return fragments[1] and name_in(fragments[1]) or "", which
  end
  local whole = reader_of(ByteArray.new(table.concat(fragments), true):tvb("Whole message"), 0)
  return show_message(tree, whole, packed, packed.body(whole)), which
end

function motefield.dissector(buffer, packet, root)
  local tree, reader = root:add(motefield, buffer()), reader_of(buffer, 0)
  local start, name, more = reader:byte(), nil, ""
  if start == THESIS_FRAME then
    name = dissect_thesis_frame(tree, reader)
  elseif start == WHOLE or start == FRAGMENT then
    name, more = dissect_data_frame(tree, reader, start, tostring(packet.src))
  else
    return 0
  end
  tree:add(header.type, name)
  packet.cols.protocol = "Motefield"
  packet.cols.info = name .. more
  return buffer:len()
end

DissectorTable.get("wpan.panid"):add(PAN, motefield)
