-- query QUERY FILE, for "select KEY, AGGREGATE... where TEST and TEST... group by KEY".
local ffi = require("ffi")
local selected, where, key = arg[1]:match("^select (.*) where (.*) group by (%w+)$")
local text = assert(io.open(arg[2], "rb")):read("*a")
local bytes = ffi.cast("const uint8_t *", text)

local function field_end(i)
  while bytes[i] == 34 do
    repeat i = i + 1 until bytes[i] == 34
    i = i + 1
  end
  while bytes[i] ~= 44 and bytes[i] ~= 10 do i = i + 1 end
  return i
end

local function field(start, stop)
  if bytes[start] ~= 34 then return text:sub(start + 1, stop) end
  return (text:sub(start + 2, stop - 1):gsub('""', '"'))
end

local header, columns, lines = text:match("[^\n]*"), {}, {}
local function emit(format, ...) lines[#lines + 1] = format:format(...) end
local function value(name) return ("field(stop%d + 1, stop%d)"):format(columns[name] - 1, columns[name]) end

emit("local bytes, length, stop0, field_end, field = ... local groups, order = {}, {}")
emit("while stop0 + 1 < length do")
local width = select(2, header:gsub("[^,]+", ""))
for name in header:gmatch("[^,]+") do
  columns[#columns + 1] = name
  columns[name] = #columns
  emit("local stop%d = field_end(stop%d + 1)", #columns, #columns - 1)
  emit("assert(bytes[stop%d] == %d)", #columns, #columns == width and 10 or 44)
end

local tests, titles, initial, updates = {}, { key }, {}, {}
for name, sign, operand in where:gmatch("(%w+) ([<>=]+) (%S+)") do
  local left = tonumber(operand) and ("tonumber(%s)"):format(value(name)) or value(name)
  tests[#tests + 1] = ("%s %s %s"):format(left, ({ ["<>"] = "~=", ["="] = "==" })[sign] or sign, operand)
end
for aggregate, name in selected:gmatch("(%w+)%((.-)%)") do
  local slot = #initial + 1
  local x = aggregate == "count" and "1" or ("tonumber(%s)"):format(value(name))
  local update = aggregate == "max" and "totals[%d] = math.max(totals[%d], %s)" or "totals[%d] = totals[%d] + %s"
  titles[slot + 1] = aggregate == "count" and "count" or ("%s(%s)"):format(aggregate, name)
  initial[slot], updates[slot] = aggregate == "max" and "-math.huge" or "0", update:format(slot, slot, x)
end
emit("if %s then local key = %s local totals = groups[key]", table.concat(tests, " and "), value(key))
emit("if not totals then totals = { %s } groups[key] = totals order[#order + 1] = key end", table.concat(initial, ", "))
emit("%s end stop0 = stop%d end return groups, order", table.concat(updates, " "), width)

local groups, order = assert(load(table.concat(lines, "\n")))(bytes, #text, #header, field_end, field)
print(table.concat(titles, ","))
for _, name in ipairs(order) do print(name .. (",%.12g"):rep(#initial):format(unpack(groups[name]))) end
