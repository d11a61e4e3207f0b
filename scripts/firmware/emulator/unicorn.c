// Unicorn for Node: one Cortex-M core whose register accesses are answered in JavaScript.
//
// The main loop runs until it sleeps or yields. An interrupt is a call of its handler on top of the waiting loop.
#include <node_api.h>
#include <stdlib.h>
#include <unicorn/unicorn.h>

#define FLASH 0x08000000
#define RAM 0x20000000
// Handlers return to a WFI here.
#define RETURN 0x10000000
#define EXCEPTION_FRAME_BYTES 32
#define YIELD 0xBF10
#define MAX_BLOCKS 20000000

static const uint32_t windows[][2] = {
    {0x1FFF0000, 0x10000}, {0x40000000, 0x30000}, {0x48000000, 0x2000}, {0xE0000000, 0x50000}};
#define WINDOWS (sizeof windows / sizeof windows[0])

typedef struct Core Core;
typedef struct {
  Core *core;
  uint32_t base;
} Window;

struct Core {
  uc_engine *engine;
  uc_context *sleeper;
  uint32_t sleeper_pc, sleeper_sp;
  napi_env env;
  napi_ref access;
  Window windows[WINDOWS];
  uint32_t *trace; // address and size of each block that ran
  size_t trace_words, blocks;
};

static uint32_t number(napi_env env, napi_value value) {
  uint32_t result = 0;
  napi_get_value_uint32(env, value, &result);
  return result;
}

static uint32_t ask(const Window *window, uint64_t offset, uint64_t value, size_t count) {
  napi_env env = window->core->env;
  napi_value function, arguments[3], result;
  napi_get_reference_value(env, window->core->access, &function);
  napi_create_uint32(env, (uint32_t)window->core->blocks, &arguments[0]);
  napi_create_uint32(env, window->base + (uint32_t)offset, &arguments[1]);
  napi_create_uint32(env, (uint32_t)value, &arguments[2]);
  if (napi_call_function(env, function, function, count, arguments, &result) == napi_ok) return number(env, result);
  uc_emu_stop(window->core->engine); // and the exception goes to whoever started the core
  return 0;
}

static uint64_t on_read(uc_engine *engine, uint64_t offset, unsigned size, void *window) {
  return ask(window, offset, 0, 2);
}

static void on_write(uc_engine *engine, uint64_t offset, unsigned size, uint64_t value, void *window) {
  ask(window, offset, value, 3);
}

static void on_block(uc_engine *engine, uint64_t address, uint32_t size, void *data) {
  Core *core = data;
  if (2 * core->blocks < core->trace_words) {
    core->trace[2 * core->blocks] = (uint32_t)address;
    core->trace[2 * core->blocks + 1] = size;
  }
  if (++core->blocks > MAX_BLOCKS) uc_emu_stop(engine);
}

static void *bytes_of(napi_env env, napi_value array, size_t *length) {
  void *bytes = NULL;
  napi_get_typedarray_info(env, array, NULL, length, &bytes, NULL, NULL);
  return bytes;
}

static Core *take_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *arguments) {
  void *core = NULL;
  napi_get_cb_info(env, info, &count, arguments, NULL, NULL);
  napi_get_value_external(env, arguments[0], &core);
  return core;
}

// create(cortex, flash, ram, trace, access, stepwise). The caller keeps the arrays alive.
static napi_value create(napi_env env, napi_callback_info info) {
  napi_value arguments[6], handle;
  take_arguments(env, info, 6, arguments);
  Core *core = calloc(1, sizeof *core);
  const uint32_t cortex = number(env, arguments[0]);
  const int model = cortex == 0 ? UC_CPU_ARM_CORTEX_M0 : cortex == 3 ? UC_CPU_ARM_CORTEX_M3 : UC_CPU_ARM_CORTEX_M4;
  size_t flash_bytes, ram_bytes;
  uint32_t *flash = bytes_of(env, arguments[1], &flash_bytes);
  void *ram = bytes_of(env, arguments[2], &ram_bytes);
  core->trace = bytes_of(env, arguments[3], &core->trace_words);
  core->env = env;
  napi_create_reference(env, arguments[4], 1, &core->access);
  // With UC_MODE_MCLASS, Unicorn 2.0 would make a Cortex-M33 whatever the model.
  uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &core->engine);
  uc_ctl_set_cpu_model(core->engine, model);
  uc_mem_map_ptr(core->engine, FLASH, flash_bytes, UC_PROT_READ | UC_PROT_EXEC, flash);
  uc_mem_map_ptr(core->engine, RAM, ram_bytes, UC_PROT_READ | UC_PROT_WRITE, ram);
  uc_mem_map(core->engine, RETURN, 4096, UC_PROT_READ | UC_PROT_EXEC);
  uc_mem_write(core->engine, RETURN, "\x30\xBF", 2);
  for (size_t index = 0; index < WINDOWS; index++) {
    Window *window = &core->windows[index];
    *window = (Window){core, windows[index][0]};
    uc_mmio_map(core->engine, window->base, windows[index][1], on_read, window, on_write, window);
  }
  uc_hook hook;
  uc_hook_add(core->engine, &hook, number(env, arguments[5]) ? UC_HOOK_CODE : UC_HOOK_BLOCK, (void *)on_block, core, 1,
              0);
  uc_ctl_exits_enable(core->engine); // of which there are none, so that no start throws translated code away
  core->sleeper_sp = flash[0];
  core->sleeper_pc = flash[1];
  uc_reg_write(core->engine, UC_ARM_REG_SP, &core->sleeper_sp);
  uc_context_alloc(core->engine, &core->sleeper);
  uc_context_save(core->engine, core->sleeper);
  napi_create_external(env, core, NULL, NULL, &handle);
  return handle;
}

// Unicorn stops after a YIELD, and calls it invalid.
static bool has_yielded(Core *core) {
  uint32_t pc = 0;
  uint16_t instruction = 0;
  uc_reg_read(core->engine, UC_ARM_REG_PC, &pc);
  uc_mem_read(core->engine, pc - 2, &instruction, sizeof instruction);
  return instruction == YIELD;
}

// Returns the number of blocks that ran.
static napi_value run_from(Core *core, uint32_t address) {
  core->blocks = 0;
  uc_err error = uc_emu_start(core->engine, address | 1, 0, 0, 0);
  if (error == UC_ERR_INSN_INVALID && has_yielded(core)) error = UC_ERR_OK;
  bool has_thrown;
  napi_is_exception_pending(core->env, &has_thrown);
  if (has_thrown) return NULL;
  napi_value blocks = NULL;
  if (error || core->blocks > MAX_BLOCKS)
    napi_throw_error(core->env, NULL, error ? uc_strerror(error) : "the firmware hangs");
  else
    napi_create_uint32(core->env, (uint32_t)core->blocks, &blocks);
  return blocks;
}

static napi_value wake(napi_env env, napi_callback_info info) {
  napi_value arguments[1];
  Core *core = take_arguments(env, info, 1, arguments);
  uc_context_restore(core->engine, core->sleeper);
  napi_value blocks = run_from(core, core->sleeper_pc);
  uc_reg_read(core->engine, UC_ARM_REG_PC, &core->sleeper_pc);
  uc_reg_read(core->engine, UC_ARM_REG_SP, &core->sleeper_sp);
  uc_context_save(core->engine, core->sleeper);
  return blocks;
}

static napi_value interrupt(napi_env env, napi_callback_info info) {
  napi_value arguments[2];
  Core *core = take_arguments(env, info, 2, arguments);
  const uint32_t stack = (core->sleeper_sp - EXCEPTION_FRAME_BYTES) & ~7u, link = RETURN | 1;
  uc_reg_write(core->engine, UC_ARM_REG_SP, &stack);
  uc_reg_write(core->engine, UC_ARM_REG_LR, &link);
  return run_from(core, number(env, arguments[1]));
}

static napi_value destroy(napi_env env, napi_callback_info info) {
  napi_value arguments[1];
  Core *core = take_arguments(env, info, 1, arguments);
  uc_context_free(core->sleeper);
  uc_close(core->engine);
  napi_delete_reference(env, core->access);
  free(core);
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {"create", NULL, create}, {"wake", NULL, wake}, {"interrupt", NULL, interrupt}, {"destroy", NULL, destroy}};
  napi_define_properties(env, exports, sizeof functions / sizeof functions[0], functions);
  return exports;
}
