project('byte-order', 'c')

program = executable('byte-order', 'byte-order.c')
test('shifting', program, args: 'shifting')
test('copying', program, args: 'copying')
