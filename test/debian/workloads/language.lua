-- Tables, strings, closures, coroutines, errors, integer and float arithmetic, the collector and files.
local seed = 1
local function random(limit)
  seed = seed * 6364136223846793005 + 1442695040888963407
  return (seed >> 33) % limit
end

local numbers = {}
for i = 1, 3000 do numbers[i] = random(100000) end
table.sort(numbers, function(a, b) return a > b end)
print(table.concat(numbers, ",", 1, 10), #numbers)

local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
print(fibonacci(20), math.maxinteger + 1 == math.mininteger, -7 // 2, -7 % 3, 7.5 // 2, 2 ^ 53, 1 << 63, 1 / 0)
print(("%.17g %.17g %.17g %.17g %a"):format(math.sin(1), math.exp(10), math.log(3), 2 ^ 0.3, math.sqrt(2)))
print(math.tointeger(3.0), math.floor(-3.5), math.fmod(-7, 3), tonumber("0x1.8p3"), tonumber("1e-320"))

local text = ("the quick brown fox jumps over the lazy dog "):rep(200)
local counts = {}
for word in text:gmatch("%a+") do counts[word] = (counts[word] or 0) + 1 end
print(counts.the, select(2, text:gsub("o(%a)", "%10")), text:find("lazy", 100, true), text:upper():sub(-9))
print(("=i4"):pack(1):byte(1, -1))
print(utf8.len("häßlich €"), utf8.char(955, 0x1F600), ("<d"):unpack(("<d"):pack(0.1)))

local squares = coroutine.wrap(function()
  for i = 1, math.huge do coroutine.yield(i * i) end
end)
local sum = 0
for _ = 1, 500 do sum = sum + squares() end
print(sum, pcall(error, "raised", 0))

local Vector = {}
Vector.__add = function(a, b) return setmetatable({ x = a.x + b.x }, Vector) end
local total = setmetatable({ x = 0 }, Vector)
for i = 1, 5000 do total = total + { x = i / 7 } end
setmetatable({}, { __gc = function() print("collected") end })
collectgarbage()
print(total.x, load(string.dump(function(a) return a * 2 end))(21), os.date("!%F %T", 1234567890))

local file = assert(io.open("data.txt", "w+"))
file:write(text):seek("set", 4)
print(file:read(5), file:seek("end"), file:close(), os.rename("data.txt", "moved.txt"), io.open("data.txt"))
