-- Recognises .syn files, and attaches Syntone's language server to them.

local group = vim.api.nvim_create_augroup("syntone", {})
---@type integer|nil
local client

vim.api.nvim_create_autocmd({ "BufNewFile", "BufRead" }, {
  group = group,
  pattern = { "*.syn", "*.SYN" },
  command = "set filetype=syntone",
})

vim.api.nvim_create_autocmd("FileType", {
  group = group,
  pattern = "syntone",
  callback = function()
    vim.cmd([[setlocal commentstring=//\ %s shiftwidth=4 expandtab omnifunc=v:lua.vim.lsp.omnifunc]])
    local settings = {
      name = "syntone",
      cmd = { vim.g.syntone_path or "syntone", "lsp" },
      root_dir = vim.fn.getcwd(),
      init_options = { board = vim.g.syntone_board or "none" },
    }
    if vim.lsp.start then
      vim.lsp.start(settings)
    else
      -- Neovim 0.7
      client = client or vim.lsp.start_client(settings)
      vim.lsp.buf_attach_client(0, client)
    end
  end,
})
